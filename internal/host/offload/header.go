// Package offload splits the large TCP and UDP packets that a TUN device with
// offloads gives, and merges small ones for it. The host's stack then runs once
// for up to 64 KB, while the mesh carries ordinary packets.
//
// wireguard-go's tun package does the same, but only behind Go's poller and with
// a 64 KB buffer for each packet of a batch. This one has one buffer each way.
package offload

import (
	"encoding/binary"

	"golang.org/x/sys/unix"
)

const (
	// HeaderSize is that of struct virtio_net_hdr, which precedes every packet.
	HeaderSize = 10
	// MaxSize is the most that the device gives or takes at once.
	MaxSize = HeaderSize + maxPacket

	maxPacket = 65535
)

// header is struct virtio_net_hdr. Its hdr_len is only a hint.
type header struct {
	flags, kind                uint8
	headersSize, segmentSize   int
	checksumStart, checksumGap int
}

func parseHeader(b []byte) header {
	field := func(at int) int { return int(binary.NativeEndian.Uint16(b[at:])) }
	return header{b[0], b[1], field(2), field(4), field(6), field(8)}
}

func (h header) put(b []byte) {
	b[0], b[1] = h.flags, h.kind
	for i, field := range [...]int{h.headersSize, h.segmentSize, h.checksumStart, h.checksumGap} {
		binary.NativeEndian.PutUint16(b[2+2*i:], uint16(field))
	}
}

// Sizes of headers, and places of their fields.
const (
	ipv4Size, ipv4Length, ipv4ID, ipv4Fragment, ipv4Protocol, ipv4Checksum, ipv4Source = 20, 2, 4, 6, 9, 10, 12
	ipv6Size, ipv6Length, ipv6Protocol, ipv6Source                                     = 40, 4, 6, 8
	tcpSize, tcpSeq, tcpAck, tcpOffset, tcpFlags, tcpWindow, tcpChecksum               = 20, 4, 8, 12, 13, 14, 16
	udpSize, udpLength, udpChecksum                                                    = 8, 4, 6

	portsSize    = 4
	dontFragment = 0x4000

	flagFIN, flagPSH, flagACK = 0x01, 0x08, 0x10
)

// layout says where the parts of a TCP or UDP packet begin.
type layout struct {
	ipv4, tcp          bool
	transport, payload int
}

// layoutAt reports whether the packet has room for its headers.
func layoutAt(packet []byte, transport int, tcp bool) (layout, bool) {
	l := layout{tcp: tcp, transport: transport, payload: transport + udpSize}
	if l.payload > len(packet) {
		return l, false
	}
	if l.ipv4 = packet[0]>>4 == 4; transport < ipv4Size || !l.ipv4 && transport < ipv6Size {
		return l, false
	}
	if !tcp {
		return l, true
	}
	if transport+tcpSize > len(packet) {
		return l, false
	}
	l.payload = transport + int(packet[transport+tcpOffset]>>4)*4
	return l, l.payload >= transport+tcpSize && l.payload <= len(packet)
}

func (l layout) checksumGap() int {
	if l.tcp {
		return tcpChecksum
	}
	return udpChecksum
}

// setLengths makes a packet's headers agree with its size.
func (l layout) setLengths(packet []byte) {
	if l.ipv4 {
		put16(packet[ipv4Length:], len(packet))
		put16(packet[ipv4Checksum:], 0)
		putSum(packet[ipv4Checksum:], ^fold(sum(packet[:l.transport], 0)))
	} else {
		put16(packet[ipv6Length:], len(packet)-ipv6Size)
	}
	if !l.tcp {
		put16(packet[l.transport+udpLength:], len(packet)-l.transport)
	}
}

// pseudoSum is the sum of the pseudo-header.
func (l layout) pseudoSum(packet []byte) uint64 {
	rest := [4]byte{1: unix.IPPROTO_UDP}
	if l.tcp {
		rest[1] = unix.IPPROTO_TCP
	}
	put16(rest[2:], len(packet)-l.transport)
	initial := uint64(binary.NativeEndian.Uint32(rest[:]))
	if l.ipv4 {
		return sum(packet[ipv4Source:ipv4Size], initial)
	}
	return sum(packet[ipv6Source:ipv6Size], initial)
}

func get16(b []byte) int    { return int(binary.BigEndian.Uint16(b)) }
func put16(b []byte, v int) { binary.BigEndian.PutUint16(b, uint16(v)) }
