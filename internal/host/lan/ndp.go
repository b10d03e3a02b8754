package lan

import (
	"cmp"
	"net/netip"
	"time"

	"github.com/mdlayher/ndp"

	"castor/internal/base/ippkt"
	"castor/internal/base/mono"
	"castor/internal/resolve/hosts"
	"castor/internal/wire"
)

const (
	// routerLife outlasts many advertisements, since a phone that sleeps misses most of them.
	routerLife = 2 * time.Hour
	prefixLife = 24 * time.Hour
)

// handleND answers solicitations for the router, and refuses an address that is taken elsewhere in the mesh.
func (s *Server) handleND(now mono.Time, st *station, src netip.Addr, body []byte) {
	const routerSolicitation, neighborSolicitation, neighborAdvertisement, withoutOptions = 133, 135, 136, 24
	switch {
	case len(body) == 0:
		return
	case body[0] == routerSolicitation && st.mayReply(now):
		s.sendIP(st.port, st.MAC(), s.advertisement())
		return
	case body[0] != neighborSolicitation && body[0] != neighborAdvertisement:
		return
	}
	// The options hold only the sender's MAC address, which its frame has too.
	switch m, _ := ndp.ParseMessage(body[:min(len(body), withoutOptions)]); m := m.(type) {
	case *ndp.NeighborAdvertisement:
		if s.plan.ForHosts(m.TargetAddress) {
			s.use(now, st, m.TargetAddress)
		}
	case *ndp.NeighborSolicitation:
		target, detectsDuplicate := m.TargetAddress, src.IsUnspecified()
		taken := detectsDuplicate && s.plan.ForHosts(target) && s.use(now, st, target) == hosts.Refused
		if !taken && !s.plan.IsRouter(target) || !st.mayReply(now) {
			return
		}
		if detectsDuplicate {
			src = netip.IPv6LinkLocalAllNodes()
		}
		s.sendIP(st.port, st.MAC(), s.buildND(src, &ndp.NeighborAdvertisement{
			Router: true, Solicited: !detectsDuplicate, Override: true, TargetAddress: target, Options: s.routerMAC(ndp.Target),
		}))
	}
}

// advertisement does not call the prefix on-link. So hosts send all their IPv6 to the router, and a move changes nothing.
func (s *Server) advertisement() []byte {
	return s.buildND(netip.IPv6LinkLocalAllNodes(), &ndp.RouterAdvertisement{
		CurrentHopLimit: 64, RouterLifetime: routerLife,
		Options: append(s.routerMAC(ndp.Source),
			&ndp.PrefixInformation{
				Prefix: s.plan.Prefix.Addr(), PrefixLength: uint8(s.plan.Prefix.Bits()), AutonomousAddressConfiguration: true,
				ValidLifetime: prefixLife, PreferredLifetime: prefixLife,
			},
			&ndp.RecursiveDNSServer{Lifetime: routerLife, Servers: []netip.Addr{s.plan.Router6}},
		),
	})
}

func (s *Server) solicit(p *Port, to wire.MAC, addr netip.Addr) {
	dst := addr
	if to == (wire.MAC{}) {
		solicited, _ := ndp.SolicitedNodeMulticast(addr)
		dst = cmp.Or(solicited, netip.IPv6LinkLocalAllNodes())
	}
	s.sendIP(p, to, s.buildND(dst, &ndp.NeighborSolicitation{TargetAddress: addr, Options: s.routerMAC(ndp.Source)}))
}

func (s *Server) routerMAC(direction ndp.Direction) []ndp.Option {
	return []ndp.Option{&ndp.LinkLayerAddress{Direction: direction, Addr: s.plan.RouterMAC[:]}}
}

func (s *Server) buildND(dst netip.Addr, m ndp.Message) []byte {
	const fromThisLink = 255
	message, _ := ndp.MarshalMessage(m) // fails only for a target that is not IPv6, and each has been parsed as such or is in the hosts' prefix
	return ippkt.Build(s.plan.RouterLinkLocal, dst, ippkt.ICMPv6, fromThisLink, message)
}
