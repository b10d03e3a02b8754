package traffic

import (
	"encoding/binary"
	"net/netip"

	"castor/internal/base/ippkt"
)

// The size of an IPv4 header, and the protocols that the applications use.
const (
	IPHeader    = 20
	ProtocolTCP = 6
	ProtocolUDP = 17
)

const headers = IPHeader + 8

// IPv4 returns a packet with the header that the applications send.
func IPv4(from, to netip.Addr, protocol byte, body []byte) []byte {
	packet := append(make([]byte, IPHeader, IPHeader+len(body)), body...)
	packet[0], packet[6], packet[8], packet[9] = 0x45, 0x40, 64, protocol // don't fragment; time to live
	binary.BigEndian.PutUint16(packet[2:], uint16(len(packet)))
	copy(packet[12:], from.AsSlice())
	copy(packet[16:], to.AsSlice())
	binary.BigEndian.PutUint16(packet[10:], ippkt.Checksum(0, packet[:IPHeader]))
	return packet
}

// UDP returns an IPv4 packet with a UDP datagram between equal ports.
func UDP(from, to netip.Addr, port uint16, payload []byte) []byte {
	be := binary.BigEndian
	packet := IPv4(from, to, ProtocolUDP, append(make([]byte, headers-IPHeader), payload...))
	length := uint16(len(packet) - IPHeader)
	be.PutUint16(packet[20:], port)
	be.PutUint16(packet[22:], port)
	be.PutUint16(packet[24:], length)
	// The addresses lie just before the datagram, and are the rest of the pseudo-header.
	sum := ippkt.Checksum(ProtocolUDP+uint32(length), packet[12:])
	if sum == 0 {
		sum = 0xffff
	}
	be.PutUint16(packet[26:], sum)
	return packet
}

// destinationPort returns that of a UDP or TCP packet, or zero if it is of another protocol.
func destinationPort(packet []byte, protocol byte) uint16 {
	if len(packet) < headers || packet[0] != 0x45 || packet[9] != protocol {
		return 0
	}
	return binary.BigEndian.Uint16(packet[22:])
}
