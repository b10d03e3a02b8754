package ippkt

import (
	"cmp"
	"encoding/binary"
	"net/netip"
)

// The protocols that Transport's callers tell apart.
const (
	ICMP   = protocolICMP
	IGMP   = protocolIGMP
	TCP    = protocolTCP
	UDP    = protocolUDP
	ICMPv6 = protocolICMPv6
)

const udpHeaderSize, tcpHeaderSize = 8, 20

// Transport returns what follows a packet's IP headers. It fails for any fragment but the first.
func Transport(packet []byte) (protocol byte, body []byte, ok bool) {
	switch src, _, ok := Addresses(packet); {
	case !ok:
		return 0, nil, false
	case src.Is6():
		if protocol, body, ok = upperLayer(packet); !ok {
			return 0, nil, false
		}
		return protocol, body, true
	}
	size := int(packet[0]&0x0f) * 4
	if size < ipv4HeaderSize || size > len(packet) || binary.BigEndian.Uint16(packet[6:])&0x1fff != 0 {
		return 0, nil, false
	}
	return packet[9], packet[size:], true
}

// Ports returns those of a TCP or UDP packet.
func Ports(packet []byte) (src, dst uint16, ok bool) {
	protocol, body, _ := Transport(packet)
	if protocol == TCP && len(body) >= tcpHeaderSize || protocol == UDP && len(body) >= udpHeaderSize {
		return binary.BigEndian.Uint16(body), binary.BigEndian.Uint16(body[2:]), true
	}
	return 0, 0, false
}

// ConfiguresLink reports whether a packet is, or may be, one by which hosts and routers set up a link:
// DHCP, neighbour discovery, IGMP or MLD. Whoever gets one to a host can redirect its traffic.
func ConfiguresLink(packet []byte) bool {
	const firstND, lastND, authentication = 133, 137, 51
	if _, is := Membership(packet); is {
		return true
	}
	protocol, body, ok := Transport(packet)
	if !ok {
		return hidesTransport(packet)
	}
	switch protocol {
	case ICMPv6:
		return len(body) == 0 || firstND <= body[0] && body[0] <= lastND
	case UDP:
		_, port, ok := Ports(packet)
		return !ok || port == 67 || port == 68 || port == 546 || port == 547
	case authentication: // it may stand before any of those
		return len(body) == 0 || body[0] == ICMPv6
	}
	return false
}

// hidesTransport reports whether an IPv6 packet ends among its extension headers. A first
// fragment can so leave a router advertisement to the second (RFC 7113).
func hidesTransport(packet []byte) bool {
	if src, _, _ := Addresses(packet); !src.Is6() {
		return false
	}
	protocol, body, ok := upperLayer(packet)
	return !ok && (protocol != fragmentHeader || len(body) < extensionUnit)
}

// Build returns a packet around an ICMP, IGMP or UDP message, whose checksum it fills in.
// IGMP and MLD get the router alert option.
func Build(src, dst netip.Addr, protocol, hops byte, message []byte) []byte {
	var b []byte
	if src.Is4() {
		b = append(append([]byte{0x45, 0, 0, 0, 0, 0, 0x40, 0, hops, protocol, 0, 0}, src.AsSlice()...), dst.AsSlice()...)
		if protocol == IGMP {
			b[0], b = 0x46, append(b, 0x94, 4, 0, 0)
		}
		binary.BigEndian.PutUint16(b[2:], uint16(len(b)+len(message)))
		binary.BigEndian.PutUint16(b[10:], Checksum(0, b))
	} else {
		b = append(append([]byte{0x60, 0, 0, 0, 0, 0, protocol, hops}, src.AsSlice()...), dst.AsSlice()...)
		if protocol == ICMPv6 && message[0] == mldQuery {
			b[6], b = 0, append(b, protocol, 0, 5, 2, 0, 0, 1, 0)
		}
		binary.BigEndian.PutUint16(b[4:], uint16(len(b)-ipv6HeaderSize+len(message)))
	}
	b = append(b, message...)
	body, at, pseudo := b[len(b)-len(message):], 2, uint32(0)
	if protocol == UDP {
		at = 6
	}
	if protocol == UDP || protocol == ICMPv6 {
		pseudo = uint32(^Checksum(uint32(protocol)+uint32(len(body)), append(src.AsSlice(), dst.AsSlice()...)))
	}
	binary.BigEndian.PutUint16(body[at:], 0)
	sum := Checksum(pseudo, body)
	if sum == 0 && protocol == UDP {
		sum = 0xffff // zero would mean that there is none
	}
	binary.BigEndian.PutUint16(body[at:], sum)
	return b
}

// BuildUDP returns a datagram.
func BuildUDP(src, dst netip.AddrPort, payload []byte) []byte {
	b := binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint16(nil, src.Port()), dst.Port())
	b = append(binary.BigEndian.AppendUint16(b, uint16(udpHeaderSize+len(payload))), 0, 0)
	return Build(src.Addr(), dst.Addr(), UDP, hopLimit, append(b, payload...))
}

// Query returns the IGMPv3 or MLDv2 packet that asks the members of a group to report within so
// many tenths of a second, below 128. With the zero address it asks all hosts for all their groups.
func Query(src, group netip.Addr, tenths uint8) []byte {
	const igmpQuery, robustness, intervalSeconds = 0x11, 2, 125
	if src.Is4() {
		query := []byte{0: igmpQuery, 1: tenths, 8: robustness, 9: intervalSeconds, 11: 0}
		copy(query[4:], group.AsSlice())
		return Build(src, cmp.Or(group, netip.AddrFrom4([4]byte{224, 0, 0, 1})), IGMP, 1, query)
	}
	query := []byte{0: mldQuery, 24: robustness, 25: intervalSeconds, 27: 0}
	binary.BigEndian.PutUint16(query[4:], 100*uint16(tenths))
	copy(query[8:], group.AsSlice())
	return Build(src, cmp.Or(group, netip.IPv6LinkLocalAllNodes()), ICMPv6, 1, query)
}

// SetSource rewrites the source of a packet that has Ports, to an address of the same family.
func SetSource(packet []byte, to netip.AddrPort) { setEnd(packet, 0, to) }

// SetDestination rewrites its destination likewise.
func SetDestination(packet []byte, to netip.AddrPort) { setEnd(packet, 1, to) }

func setEnd(packet []byte, end int, to netip.AddrPort) {
	protocol, body, _ := Transport(packet)
	addr, sum := to.Addr().AsSlice(), body[6:8]
	if protocol == TCP {
		sum = body[16:18]
	} else if binary.BigEndian.Uint16(sum) == 0 {
		sum = make([]byte, 2) // the datagram has no checksum, and gets none
	}
	field := packet[8+end*len(addr):]
	if to.Addr().Is4() {
		field = packet[12+end*len(addr):]
		adjust(packet[10:], field[:len(addr)], addr)
	}
	replace(sum, field, addr)
	replace(sum, body[2*end:], binary.BigEndian.AppendUint16(nil, to.Port()))
}

// ClampMSS lowers the segment size that a TCP SYN announces, so that segments fit packets of mtu bytes.
func ClampMSS(packet []byte, mtu int) {
	const flags, syn, endOfOptions, noOperation, maxSegment = 13, 0x02, 0, 1, 2
	protocol, body, _ := Transport(packet)
	if protocol != TCP || len(body) < tcpHeaderSize || body[flags]&syn == 0 {
		return
	}
	limit, end := mtu-(len(packet)-len(body))-tcpHeaderSize, min(int(body[12]>>4)*4, len(body))
	for at := tcpHeaderSize; at+4 <= end && body[at] != endOfOptions; {
		switch {
		case body[at] == noOperation:
			at++
		case body[at] == maxSegment && limit > 0 && int(binary.BigEndian.Uint16(body[at+2:])) > limit:
			// The option may start at an odd offset, so all options are replaced together.
			options := append([]byte(nil), body[tcpHeaderSize:end]...)
			binary.BigEndian.PutUint16(options[at+2-tcpHeaderSize:], uint16(limit))
			replace(body[16:], body[tcpHeaderSize:], options)
			return
		default:
			at += max(int(body[at+1]), 2)
		}
	}
}

// replace overwrites a field at an even offset, and keeps the checksum that covers it right.
func replace(sum, field, value []byte) {
	adjust(sum, field[:len(value)], value)
	copy(field, value)
}

// adjust is equation 3 of RFC 1624. It never gives zero, which UDP reserves.
func adjust(sum, before, after []byte) {
	adjusted := Checksum(uint32(^binary.BigEndian.Uint16(sum))+uint32(Checksum(0, before)), after)
	if adjusted == 0 {
		adjusted = 0xffff
	}
	binary.BigEndian.PutUint16(sum, adjusted)
}
