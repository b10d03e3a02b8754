package lan

import (
	"bytes"
	"net/netip"

	"github.com/mdlayher/ethernet"

	"castor/internal/base/ippkt"
	"castor/internal/base/mono"
	"castor/internal/resolve/hosts"
	"castor/internal/wire"
)

const (
	dnsPort, httpPort = 53, 80
	// DNSPort is where the node's own stack gets what hosts send to the router's port 53. So castord needs
	// no low port, and no other name server on the machine is in its way.
	DNSPort = 5356
	// WebPort is the same for the router's TCP port 80.
	WebPort = 5380
)

// service is a port of the router, and the port of the node's own stack that stands behind it.
type service struct{ router, own uint16 }

// services returns those that speak a packet's protocol.
func (s *Server) services(packet []byte) []service {
	if protocol, _, _ := ippkt.Transport(packet); s.Page && protocol == ippkt.TCP {
		return nameServerAndPage
	}
	return nameServerAndPage[:1]
}

var nameServerAndPage = []service{{dnsPort, DNSPort}, {httpPort, WebPort}}

// Unicast implements hosts.LAN.
func (s *Server) Unicast(to *hosts.Host, packet []byte) {
	st := s.stations[to.MAC()]
	if st == nil {
		return
	}
	src, _, _ := ippkt.Addresses(packet)
	if s.plan.IsRouter(src) || ippkt.ConfiguresLink(packet) {
		st.port.Refused++
		return
	}
	if port, _, ok := ippkt.Ports(packet); ok && s.own.Owns(src) {
		for _, service := range s.services(packet) {
			if port == service.own {
				packet = bytes.Clone(packet) // it is the caller's
				ippkt.SetSource(packet, netip.AddrPortFrom(ofFamily(src, s.plan.Router4, s.plan.Router6), service.router))
			}
		}
	}
	s.sendIP(st.port, st.MAC(), packet)
}

// handleForRouter passes its services to the node's own stack, answers pings, and refuses the rest.
func (s *Server) handleForRouter(now mono.Time, st *station, packet []byte) {
	const echo4, echoReply4, echo6, echoReply6, echoHeaderSize = 8, 0, 128, 129, 8
	src, dst, _ := ippkt.Addresses(packet)
	if _, port, ok := ippkt.Ports(packet); ok && dst != s.plan.RouterLinkLocal {
		for _, service := range s.services(packet) {
			if port == service.router {
				ippkt.SetDestination(packet, netip.AddrPortFrom(ofFamily(dst, s.own.IPv4.Addr(), s.own.IPv6), service.own))
				s.node.HandleHostUnicast(now, st.Host, packet)
				return
			}
		}
	}
	switch protocol, body, _ := ippkt.Transport(packet); {
	case !st.mayReply(now):
	case len(body) >= echoHeaderSize && (protocol == ippkt.ICMP && body[0] == echo4 || protocol == ippkt.ICMPv6 && body[0] == echo6):
		body[0] = ofFamily[byte](dst, echoReply4, echoReply6)
		s.sendIP(st.port, st.MAC(), ippkt.Build(dst, src, protocol, 64, body))
	default:
		if icmp := ippkt.Unreachable(packet); icmp != nil {
			s.sendIP(st.port, st.MAC(), icmp)
		}
	}
}

func ofFamily[T any](addr netip.Addr, ipv4, ipv6 T) T {
	if addr.Is4() {
		return ipv4
	}
	return ipv6
}

// sendIP sends a packet from the router. If to is zero, the packet's destination must not be unicast.
func (s *Server) sendIP(p *Port, to wire.MAC, packet []byte) {
	p.sendIP(to, s.plan.RouterMAC, packet)
}

func (p *Port) sendIP(to, from wire.MAC, packet []byte) {
	_, dst, _ := ippkt.Addresses(packet)
	switch raw := dst.As16(); {
	case to != wire.MAC{}:
	case dst.Is6():
		to = wire.MAC{0x33, 0x33, raw[12], raw[13], raw[14], raw[15]}
	case dst.IsMulticast():
		to = wire.MAC{0x01, 0x00, 0x5e, raw[13] & 0x7f, raw[14], raw[15]}
	default:
		to = wire.BroadcastMAC
	}
	p.Send(Header{to, from, ofFamily(dst, ethernet.EtherTypeIPv4, ethernet.EtherTypeIPv6)}, packet)
}
