package ippkt

import "encoding/binary"

const (
	protocolTCP = 6
	protocolUDP = 17
)

// Conversation hashes a packet's protocol and ports. All fragments of a protocol
// hash alike, as only the first has ports.
func Conversation(packet []byte) uint32 {
	var protocol byte
	var body []byte
	switch {
	case len(packet) >= ipv4HeaderSize && packet[0]>>4 == 4:
		protocol = packet[9]
		if binary.BigEndian.Uint16(packet[6:])&0x3fff == 0 {
			body = packet[min(int(packet[0]&0x0f)*4, len(packet)):]
		}
	case len(packet) >= ipv6HeaderSize:
		protocol, body = packet[6], packet[ipv6HeaderSize:]
	}
	key := uint32(protocol)
	if (protocol == protocolTCP || protocol == protocolUDP) && len(body) >= 4 {
		key ^= binary.BigEndian.Uint32(body)
	}
	const goldenRatio = 0x9e3779b1
	return (key ^ key>>16) * goldenRatio >> 16
}

// DSCP returns a packet's Differentiated Services code point.
func DSCP(packet []byte) uint8 {
	switch {
	case len(packet) < ipv4HeaderSize:
		return 0
	case packet[0]>>4 == 4:
		return packet[1] >> 2
	}
	return uint8(binary.BigEndian.Uint16(packet)>>6) & 0x3f
}

// IsUDP reports whether a packet is a UDP datagram, or in IPv4 a fragment of one.
func IsUDP(packet []byte) bool {
	if len(packet) >= ipv4HeaderSize && packet[0]>>4 == 4 {
		return packet[9] == protocolUDP
	}
	return len(packet) >= ipv6HeaderSize && packet[6] == protocolUDP
}

// CommonHeader returns the size of a packet's IP header with any TCP or UDP header, and the offset of the latter's checksum, or -1.
// The size is zero unless another packet has the same addresses, protocol and ports.
func CommonHeader(packet, other []byte) (size, checksumAt int) {
	const portsSize, tcpChecksumAt, udpChecksumAt = 4, 16, 6
	protocol, body, ok := Transport(packet)
	otherProtocol, otherBody, _ := Transport(other)
	src, dst, _ := Addresses(packet)
	otherSrc, otherDst, _ := Addresses(other)
	switch start := len(packet) - len(body); {
	case !ok || protocol != otherProtocol || src != otherSrc || dst != otherDst:
		return 0, -1
	case protocol != TCP && protocol != UDP:
		return start, -1
	case min(len(body), len(otherBody)) < udpHeaderSize || [portsSize]byte(body) != [portsSize]byte(otherBody):
		return 0, -1
	case protocol == TCP && len(body) >= tcpHeaderSize:
		return start + tcpDataOffset(body), start + tcpChecksumAt
	default:
		return start + udpHeaderSize, start + udpChecksumAt
	}
}

func tcpDataOffset(segment []byte) int { return int(segment[12]>>4) * 4 }

// IsBareACK reports whether a packet is a TCP segment that only acknowledges.
func IsBareACK(packet []byte) bool {
	const flagsAt, ackFlag = 13, 0x10
	protocol, body, _ := Transport(packet)
	return protocol == protocolTCP && len(body) > flagsAt && body[flagsAt] == ackFlag && tcpDataOffset(body) == len(body)
}
