package lan

import (
	"bytes"
	"cmp"
	"net/netip"

	"github.com/mdlayher/arp"
	"github.com/mdlayher/ethernet"

	"castor/internal/base/mono"
	"castor/internal/resolve/hosts"
	"castor/internal/wire"
)

// handleARP answers for every address of the mesh that the asker can't hear. To a host, the whole network is on its LAN.
func (s *Server) handleARP(now mono.Time, st *station, payload []byte) {
	var a arp.Packet
	if mac := st.MAC(); a.UnmarshalBinary(payload) != nil || !bytes.Equal(a.SenderHardwareAddr, mac[:]) {
		return
	}
	if a.SenderIP.IsUnspecified() && s.plan.Network.Contains(a.TargetIP) { // it asks whether that address is free
		s.use(now, st, a.TargetIP)
	}
	if !s.plan.Network.Contains(a.SenderIP) || s.use(now, st, a.SenderIP) == hosts.Refused {
		return
	}
	if a.Operation == arp.OperationRequest && s.plan.Network.Contains(a.TargetIP) && a.TargetIP != a.SenderIP &&
		!s.hears(st, s.directory.Find(now, wire.Target{Addr: a.TargetIP})) && st.mayReply(now) {
		s.sendARP(st.port, st.MAC(), arp.OperationReply, a.TargetIP, a.SenderIP)
	}
}

// hears reports whether a station reaches a host, which may be nil, without the router.
func (s *Server) hears(st *station, h *hosts.Host) bool {
	return h.Local() && !st.port.Isolated && s.stations[h.MAC()] != nil && s.stations[h.MAC()].port == st.port
}

// correctARP reports whether a station has sent a frame to the MAC address of a host that
// it can no longer hear, since one of them has moved. It then points the station to the router.
func (s *Server) correctARP(now mono.Time, st *station, to wire.MAC, dst netip.Addr) bool {
	h := s.directory.Find(now, wire.Target{Addr: dst})
	if h == nil || h.MAC() != to || s.hears(st, h) {
		return false
	}
	if dst.Is4() && st.mayReply(now) {
		s.claimARP(st.port, st.MAC(), dst)
	}
	return true
}

// redirect points the hosts that a station has left behind to the router.
func (s *Server) redirect(st *station) {
	if p, addr := st.port, st.IPv4(); p != nil && p.Serving() && !p.Isolated && addr.IsValid() {
		s.claimARP(p, wire.BroadcastMAC, addr)
	}
}

// claimARP sends a gratuitous ARP, which says that an address is at the router.
func (s *Server) claimARP(p *Port, to wire.MAC, addr netip.Addr) {
	s.sendARP(p, to, arp.OperationRequest, addr, addr)
}

func (s *Server) askARP(p *Port, to wire.MAC, addr netip.Addr) {
	s.sendARP(p, cmp.Or(to, wire.BroadcastMAC), arp.OperationRequest, s.plan.Router4, addr)
}

func (s *Server) sendARP(p *Port, to wire.MAC, operation arp.Operation, sender, target netip.Addr) {
	var targetMAC wire.MAC
	if operation == arp.OperationReply {
		targetMAC = to
	}
	a, err := arp.NewPacket(operation, s.plan.RouterMAC[:], sender, targetMAC[:], target)
	if err != nil {
		return // only for an address that is not IPv4
	}
	payload, _ := a.MarshalBinary() // never fails
	p.Send(Header{to, s.plan.RouterMAC, ethernet.EtherTypeARP}, payload)
}
