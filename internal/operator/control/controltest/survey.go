package controltest

import (
	"context"
	"net/netip"

	"castor/internal/operator/control"
)

// Map implements control.Surveyor, with the nodes of Busy and one of each other kind.
func (Daemon) Map(context.Context) (control.Map, error) {
	s, none := Busy(), []netip.Prefix{}
	member := func(name, id string, host byte) control.Member {
		return control.Member{Name: name, ID: id, IPv4: netip.AddrFrom4([4]byte{10, 77, 0, host}), IPv6: netip.AddrFrom16([16]byte{0xfd, 15: host}), Subnets: none}
	}
	camp, ridge, clinic := s.ID, s.Neighbors[0].ID, s.Peers[0].ID
	const tower, nameless = "2d6f0b8e51c7a9346e1d80f5b3a7c412", "9a41c07be35d28f6"
	return control.Map{Self: camp, Nodes: []control.MapNode{
		{Member: member("camp", camp, 1), Reported: true, Version: s.Version, UptimeSeconds: 3725, Leaf: true, Serves: none, Certificate: []byte{1}, Standing: []byte{2}},
		{Member: member("clinic", clinic, 3), Reported: true, Version: "1.3.0", UptimeSeconds: 61, Serves: []netip.Prefix{s.Routes[0].Subnet}, ServesHosts: true, Hosts: 4},
		{Member: member("ridge", ridge, 2), Reported: true, Version: s.Version, UptimeSeconds: 86400, Serves: none, Drops: true},
		{Member: member("tower", tower, 4), Released: true, Disputed: true, Serves: none},
		{Member: control.Member{ID: nameless, Subnets: none}, Serves: none},
	}, Links: []control.MapLink{
		{Source: ridge, Target: clinic, Medium: "cable", CostMicros: 48, Quality: control.QualityGood},
		{Source: ridge, Target: clinic, Medium: "udp", CostMicros: 1000000, Quality: control.QualityGood, Backup: true},
		{Source: camp, Target: ridge, Medium: "radio", CostMicros: 2900, RateMbits: 6.5, Loss: 0.3, Quality: control.QualityPoor},
		{Source: ridge, Target: tower, Medium: "radio", CostMicros: 800, RateMbits: 24, Loss: 0.06, Quality: control.QualityFair, OneSided: true},
		{Source: clinic, Target: nameless, Medium: "cable", CostMicros: 48, Quality: control.QualityGood, OneSided: true},
	}}, nil
}

// Trace implements control.Surveyor. The path to a peer leads over the first neighbour, and any other ends there.
func (d Daemon) Trace(_ context.Context, target string) (control.Trace, error) {
	n := d.State.Neighbors[0]
	hops := []control.Hop{{Name: n.Name, ID: n.ID, IPv4: n.IPv4, Measured: true, DelayMillis: 3.5, Loss: n.Loss, Quality: n.Quality}}
	for _, peer := range d.State.Peers {
		if target == peer.Name {
			return control.Trace{
				Name: peer.Name, Address: peer.IPv4, Reached: true, RTTMillis: 4.25, Note: "the path after " + n.Name + " is unknown",
				Hops: append(hops, control.Hop{Name: peer.Name, ID: peer.ID, IPv4: peer.IPv4, AfterGap: true}),
			}, nil
		}
	}
	return control.Trace{Name: target, Hops: hops, Error: "the path ends at " + n.Name}, nil
}
