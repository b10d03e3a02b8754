// Package ippkt reads the addresses of IP packets, and writes the ICMP errors
// that tell a sender that nobody is there.
package ippkt

import (
	"encoding/binary"
	"net/netip"
)

const (
	ipv4HeaderSize = 20
	ipv6HeaderSize = 40
	icmpHeaderSize = 8
	protocolICMP   = 1
	protocolICMPv6 = 58
	hopLimit       = 64
	fragmentHeader = 44
	extensionUnit  = 8
)

// Addresses returns the source and destination of an IPv4 or IPv6 packet.
func Addresses(packet []byte) (src, dst netip.Addr, ok bool) {
	switch {
	case len(packet) >= ipv4HeaderSize && packet[0]>>4 == 4:
		return netip.AddrFrom4([4]byte(packet[12:])), netip.AddrFrom4([4]byte(packet[16:])), true
	case len(packet) >= ipv6HeaderSize && packet[0]>>4 == 6:
		return netip.AddrFrom16([16]byte(packet[8:])), netip.AddrFrom16([16]byte(packet[24:])), true
	}
	return src, dst, false
}

// Cut splits off the IP packet with which b starts, by the length in its header.
func Cut(b []byte) (packet, rest []byte, ok bool) {
	src, _, ok := Addresses(b)
	if !ok {
		return nil, nil, false
	}
	size := ipv6HeaderSize + int(binary.BigEndian.Uint16(b[4:]))
	if src.Is4() {
		size = int(binary.BigEndian.Uint16(b[2:]))
	}
	if size < ipv4HeaderSize || size > len(b) {
		return nil, nil, false
	}
	return b[:size:size], b[size:], true
}

// Unreachable returns the "host unreachable" error for a packet, or nil where
// RFC 1122 and RFC 4443 forbid one. The error comes from the missing address,
// because Linux discards IPv4 packets that arrive with a local source.
func Unreachable(packet []byte) []byte {
	src, dst, ok := Addresses(packet)
	switch {
	case !ok || !oneHost(src) || !oneHost(dst):
		return nil
	case src.Is4():
		return unreachable4(packet, src, dst)
	default:
		return unreachable6(packet, src, dst)
	}
}

func oneHost(addr netip.Addr) bool { return addr.IsGlobalUnicast() || addr.IsLinkLocalUnicast() }

func unreachable4(packet []byte, src, dst netip.Addr) []byte {
	const maxSize, typeUnreachable, codeHost = 576, 3, 1
	body := packet[min(int(packet[0]&0x0f)*4, len(packet)):]
	laterFragment := binary.BigEndian.Uint16(packet[6:])&0x1fff != 0
	if laterFragment || packet[9] == protocolICMP && (len(body) == 0 || isICMPError(body[0])) {
		return nil
	}
	b := []byte{0x45, 0, 0, 0, 0, 0, 0, 0, hopLimit, protocolICMP, 0, 0}
	b = appendError(b, dst, src, typeUnreachable, codeHost, packet, maxSize)
	binary.BigEndian.PutUint16(b[2:], uint16(len(b)))
	binary.BigEndian.PutUint16(b[10:], Checksum(0, b[:ipv4HeaderSize]))
	binary.BigEndian.PutUint16(b[ipv4HeaderSize+2:], Checksum(0, b[ipv4HeaderSize:]))
	return b
}

func isICMPError(icmpType byte) bool {
	return 3 <= icmpType && icmpType <= 5 || icmpType == 11 || icmpType == 12
}

func unreachable6(packet []byte, src, dst netip.Addr) []byte {
	const maxSize, typeUnreachable, codeAddress, firstInformational, typeRedirect = 1280, 1, 3, 128, 137
	protocol, body, ok := upperLayer(packet)
	if !ok || protocol == protocolICMPv6 && (len(body) == 0 || body[0] < firstInformational || body[0] == typeRedirect) {
		return nil
	}
	b := []byte{0x60, 0, 0, 0, 0, 0, protocolICMPv6, hopLimit}
	b = appendError(b, dst, src, typeUnreachable, codeAddress, packet, maxSize)
	length := len(b) - ipv6HeaderSize
	binary.BigEndian.PutUint16(b[4:], uint16(length))
	// The addresses, which precede the message, complete the pseudo-header.
	binary.BigEndian.PutUint16(b[ipv6HeaderSize+2:], Checksum(uint32(length)+protocolICMPv6, b[8:]))
	return b
}

// upperLayer skips an IPv6 packet's extension headers. It fails for a packet that
// ends among them, and for any fragment but the first, and then returns the header at which it stopped.
func upperLayer(packet []byte) (protocol byte, body []byte, ok bool) {
	const hopByHop, routing, fragment, options, unit = 0, 43, fragmentHeader, 60, extensionUnit
	protocol, body = packet[6], packet[ipv6HeaderSize:]
	for protocol == hopByHop || protocol == routing || protocol == fragment || protocol == options {
		if len(body) < unit || protocol == fragment && binary.BigEndian.Uint16(body[2:])>>3 != 0 {
			return protocol, body, false
		}
		size := unit
		if protocol != fragment {
			size += unit * int(body[1])
		}
		protocol, body = body[0], body[min(size, len(body)):]
	}
	return protocol, body, true
}

// appendError adds the addresses that end an IP header, and an ICMP error that
// quotes as much of the packet as fits.
func appendError(b []byte, from, to netip.Addr, icmpType, code byte, packet []byte, maxSize int) []byte {
	header := [icmpHeaderSize]byte{icmpType, code}
	b = append(append(append(b, from.AsSlice()...), to.AsSlice()...), header[:]...)
	return append(b, packet[:min(len(packet), maxSize-len(b))]...)
}

// Checksum is RFC 1071's, over b and a starting sum.
func Checksum(sum uint32, b []byte) uint16 {
	for i, octet := range b {
		sum += uint32(octet) << (8 * (1 - i%2))
	}
	for sum > 0xffff {
		sum = sum>>16 + sum&0xffff
	}
	return ^uint16(sum)
}
