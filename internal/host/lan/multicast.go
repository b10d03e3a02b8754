package lan

import (
	"net/netip"
	"slices"
	"time"

	"castor/internal/base/ippkt"
	"castor/internal/base/mono"
	"castor/internal/group"
	"castor/internal/wire"
)

const (
	maxGroupsEach = 16
	// A membership outlasts one lost query. One that was left lasts for the answers of other members.
	membershipLife = 2*announcePeriod + 10*time.Second
	leaveTime      = 2 * time.Second
	// On an access point, up to maxUnicasts members get a frame each. Wi-Fi sends multicast slowly, late, and only once.
	maxUnicasts = 16
)

// follow applies a host's IGMP or MLD. A host gets all of a group's sources, and does its own filtering.
func (s *Server) follow(now mono.Time, st *station, records []ippkt.Record) {
	for _, r := range records {
		lapse, member := st.groups[r.Group]
		joins := r.Change == ippkt.IsExclude || r.Change == ippkt.ToExclude || r.Change != ippkt.Block && len(r.Sources) > 0
		switch {
		case joins && member:
			st.groups[r.Group] = now.Add(membershipLife)
		case joins && len(st.groups) < maxGroupsEach && s.node.JoinForHosts(now, &st.account, r.Group):
			st.groups[r.Group], s.members[r.Group] = now.Add(membershipLife), append(s.members[r.Group], st)
		case !joins && member && st.mayReply(now):
			// It may have left only one source, and in the older versions other members have kept quiet.
			st.groups[r.Group] = min(lapse, now.Add(leaveTime))
			s.sendIP(st.port, wire.MAC{}, ippkt.Query(ofFamily(r.Group, s.plan.Router4, s.plan.RouterLinkLocal), r.Group, 10))
		}
	}
}

func (s *Server) queryAll(p *Port, to wire.MAC, tenths uint8) {
	s.sendIP(p, to, ippkt.Query(s.plan.Router4, netip.Addr{}, tenths))
	s.sendIP(p, to, ippkt.Query(s.plan.RouterLinkLocal, netip.Addr{}, tenths))
}

func (s *Server) expireMemberships(now mono.Time) {
	for _, st := range s.stations {
		for addr, lapse := range st.groups {
			if now >= lapse {
				s.leave(st, addr)
			}
		}
	}
}

func (s *Server) leave(st *station, addr netip.Addr) {
	delete(st.groups, addr)
	if s.members[addr] = slices.DeleteFunc(s.members[addr], func(other *station) bool { return other == st }); len(s.members[addr]) == 0 {
		delete(s.members, addr)
		s.emptied = append(s.emptied, addr)
	}
}

func (s *Server) leaveEmptied() {
	for _, addr := range s.emptied {
		if s.members[addr] == nil {
			s.node.LeaveForHosts(addr)
		}
	}
	s.emptied = nil
}

// Multicast implements hosts.LAN.
func (s *Server) Multicast(packet []byte) {
	if src, _, _ := ippkt.Addresses(packet); !s.plan.IsRouter(src) && !ippkt.ConfiguresLink(packet) {
		s.distribute(nil, packet)
	}
}

// distribute sends a group's packet to the hosts that want it and have not heard it. from is nil unless a local host has sent it.
func (s *Server) distribute(from *station, packet []byte) {
	_, dst, _ := ippkt.Addresses(packet)
	forAll := s.node.Reach(dst) == group.Everybody
	for _, p := range s.ports {
		var members []wire.MAC
		for _, st := range s.members[dst] {
			if st.port == p && st != from {
				members = append(members, st.MAC())
			}
		}
		switch back := from != nil && from.port == p; {
		case !p.Serving() || back && !p.Isolated || !forAll && len(members) == 0:
		case p.Isolated && !forAll && len(members) <= maxUnicasts:
			for _, mac := range members {
				s.sendIP(p, mac, packet)
			}
		case back: // a station ignores a frame with its own address as the source
			p.sendIP(wire.MAC{}, from.MAC(), packet)
		default:
			s.sendIP(p, wire.MAC{}, packet)
		}
	}
}
