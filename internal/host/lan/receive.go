package lan

import (
	"net/netip"
	"slices"

	"github.com/mdlayher/ethernet"

	"castor/internal/base/ippkt"
	"castor/internal/base/mono"
	"castor/internal/group"
	"castor/internal/node"
	"castor/internal/resolve/hosts"
	"castor/internal/wire"
)

// MTU is the largest packet of a host. The mesh carries one above node.MTU in two frames.
const MTU = 1500

// Handle takes a frame that arrived on a port. It may change the payload.
func (s *Server) Handle(now mono.Time, p *Port, h Header, payload []byte) {
	ip := h.Type == ethernet.EtherTypeIPv4 || h.Type == ethernet.EtherTypeIPv6
	switch {
	case h.Type == helloType:
		s.hearHello(now, p, h.From, payload)
		return
	case !p.Serving() || !s.isHost(p, h.From):
		return
	// An access point announces a station that has joined with a frame that has a length for a type.
	case !ip && h.Type != ethernet.EtherTypeARP && (h.Type > MTU || !s.directory.Knows(h.From)):
		return
	}
	switch st := s.admit(now, p, h.From); {
	case st == nil:
	case ip:
		s.handleIP(now, st, h.To, payload)
	case h.Type == ethernet.EtherTypeARP:
		s.handleARP(now, st, payload)
	}
}

// isHost is false of what any node has sent. So no packet that has left the mesh enters it again.
func (s *Server) isHost(p *Port, from wire.MAC) bool {
	return !isGroup(from) && from != wire.MAC{} && from != s.plan.RouterMAC && from != p.MAC &&
		!slices.ContainsFunc(p.rivals, func(r *rival) bool { return r.mac == from })
}

func isGroup(mac wire.MAC) bool { return mac[0]&1 != 0 }

func (s *Server) handleIP(now mono.Time, st *station, to wire.MAC, payload []byte) {
	packet, _, ok := ippkt.Cut(payload)
	if !ok {
		return
	}
	src, dst, _ := ippkt.Addresses(packet)
	forGroup := s.node.Reach(dst) != group.Nobody
	switch {
	case ippkt.ConfiguresLink(packet):
		s.handleLinkConfiguration(now, st, src, packet)
	case !forGroup && to != s.plan.RouterMAC && !s.correctARP(now, st, to, dst):
		// It is between hosts that hear each other.
	case len(packet) > MTU:
		st.port.Refused++
	case !s.maySend(now, st, src, forGroup):
	case forGroup:
		if s.node.HandleHostMulticast(now, &st.account, packet) {
			s.distribute(st, packet)
		}
	case s.plan.IsRouter(dst):
		s.handleForRouter(now, st, packet)
	case s.Withhold != nil && s.Withhold(packet):
	default:
		ippkt.ClampMSS(packet, node.MTU)
		s.node.HandleHostUnicast(now, st.Host, packet)
	}
}

// handleLinkConfiguration passes nothing on, so no host can act as the router of another LAN.
func (s *Server) handleLinkConfiguration(now mono.Time, st *station, src netip.Addr, packet []byte) {
	protocol, body, _ := ippkt.Transport(packet)
	records, membership := ippkt.Membership(packet)
	switch _, port, _ := ippkt.Ports(packet); {
	case membership:
		s.follow(now, st, records)
		if s.plan.ForHosts(src) {
			s.use(now, st, src)
		}
	case protocol == ippkt.ICMPv6 && src.Is6():
		s.handleND(now, st, src, body)
	case protocol == ippkt.UDP && port == dhcpServerPort && src.Is4():
		s.handleDHCP(now, st, body[udpHeaderSize:])
	}
}

// maySend reports whether a packet's source is its sender's. Only multicast, which gets no answer, may come from a link-local address.
func (s *Server) maySend(now mono.Time, st *station, src netip.Addr, forGroup bool) bool {
	if !forGroup || src.Is4() || src.Is4In6() || !src.IsLinkLocalUnicast() {
		return s.use(now, st, src) == hosts.Granted
	}
	if s.linkLocals[src] == nil && !s.plan.IsRouter(src) {
		delete(s.linkLocals, st.linkLocal)
		s.linkLocals[src], st.linkLocal = st, src
	}
	if st.linkLocal != src {
		st.port.Refused++
	}
	return st.linkLocal == src
}

// use claims an address for a host. If another has it, the host is told as if that one were on its LAN.
func (s *Server) use(now mono.Time, st *station, addr netip.Addr) hosts.Standing {
	standing := s.directory.Use(now, st.Host, addr)
	if standing != hosts.Refused {
		return standing
	}
	st.port.Refused++
	if s.plan.Network.Contains(addr) && st.mayReply(now) {
		s.claimARP(st.port, st.MAC(), addr)
	}
	return standing
}
