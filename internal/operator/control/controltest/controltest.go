// Package controltest stands in for a running daemon in tests.
package controltest

import (
	"context"
	"errors"
	"net/netip"

	"castor/internal/host/problem"
	"castor/internal/host/wifi"
	"castor/internal/operator/control"
)

// Daemon is a control.Backend with a fixed status, whose peers answer pings.
type Daemon struct {
	State control.Status
}

// Status implements control.Backend.
func (d Daemon) Status(context.Context) (control.Status, error) { return d.State, nil }

// Ping implements control.Backend.
func (d Daemon) Ping(_ context.Context, target string) (control.Pong, error) {
	if target == d.State.Name {
		return control.Pong{}, errors.New(target + " is this node")
	}
	for _, peer := range d.State.Peers {
		if target == peer.Name || target == peer.IPv4.String() {
			return control.Pong{Name: peer.Name, Address: peer.IPv4, RTTMillis: 4.25, PathRTTMillis: 4.25, FirstHop: d.State.Neighbors[0].Name}, nil
		}
	}
	return control.Pong{Error: "no answer"}, nil
}

// Busy returns a status in which every field is in use.
func Busy() control.Status {
	ip := netip.MustParseAddr
	const camp, ridge, clinic = "51f09f37f380d9de6fca13caac820534", "7be2a0c4119d5e08a3c1f6d24b907e55", "c90d44e17a2b86f3055e9ab1d7c3f028"
	return control.Status{
		Name: "camp", ID: camp, IPv4: ip("10.77.0.1"), IPv6: ip("fd65:2c35:752f:51f0:9f37:f380:d9de:6fca"),
		Mesh: "652c3575", Version: "1.2.3", UptimeSeconds: 3725.5, Leaf: true,
		Reload: control.Reload{Count: 2, Error: `castord.toml:5: unknown key "leef": did you mean "leaf"?`},
		Interfaces: []control.Interface{
			{
				Name: "wlan0", State: control.StateUp, MAC: "02:00:00:00:00:01", MTU: 1500, TransmitStatus: true,
				WiFi: &wifi.State{
					Phase: wifi.PhaseJoined, Mode: wifi.ModeIBSS, SSID: "castor-652c3575", Channel: 6, BSSID: "02:ca:57:00:00:01", Joins: 1,
					Problems: []wifi.Problem{{Check: wifi.CheckCell, Text: "wlan0 is in another cell", Remedy: "restart castord"}},
				},
			},
			{Name: "eth0", State: control.StateMissing, Problem: "waiting for it to appear"},
		},
		Neighbors: []control.Neighbor{{
			Name: "ridge", ID: ridge, Interface: "wlan0", MAC: "02:00:00:00:00:02", SignalDBm: -61, LastHeardSeconds: 1.25, Features: []string{"aes"},
			CostMicros: 2900, RateMbits: 6.5, Loss: 0.3, Quality: control.QualityPoor,
			IPv4: ip("10.77.0.2"), IPv6: ip("fd65:2c35:752f:7be2:a0c4:119d:5e08:a3c1"),
		}},
		Strangers: []control.Stranger{{MAC: "02:00:00:00:00:09", Interface: "wlan0", Reason: "other_mesh", Advice: "it has another secret"}},
		Peers: []control.Peer{{
			Name: "clinic", ID: clinic, IPv4: ip("10.77.0.3"), IPv6: ip("fd65:2c35:752f:c90d:44e1:7a2b:86f3:55e"), State: "established",
			Features: []string{"aes", "hidden_envelope"},
		}},
		Flows: []control.Flow{
			{
				ID: "0a1b2c3d", Source: "camp", Destination: "clinic", SourceID: camp, DestinationID: clinic,
				Role: "source", NextHop: "ridge", Reliability: 0.984, RTTMillis: 4.25,
			},
			{ID: "4e5f6a7b", Destination: "camp", SourceID: clinic, DestinationID: camp, Role: "destination"},
		},
		Conflicts: []control.Conflict{{Kind: "address", Name: "tower", Address: ip("10.77.0.3"), Remedy: "give one of the two another"}},
		Groups:    []control.Group{{Address: ip("239.1.2.3"), Joined: true, Sending: true, Members: []string{"clinic", "ridge"}}},
		Routes: []control.Route{{Subnet: netip.MustParsePrefix("0.0.0.0/0"), Via: "clinic", ViaID: clinic, State: "active"}, {
			Subnet: netip.MustParsePrefix("192.168.1.0/24"), Via: "clinic", ViaID: clinic, State: "withdrawn", Reason: "clinic can't reach it now",
		}},
		Clients: []control.Clients{{Interface: "wlan1", State: control.StateUp, Hosts: 1, Refused: 2, Lost: 3}},
		Hosts: []control.Host{{
			Name: "anns-phone", MAC: "06:00:00:00:00:07", Addresses: []netip.Addr{ip("fd65:2c35:752f::aa07"), ip("10.77.130.7")},
			Node: "camp", NodeID: camp, LastHeardSeconds: 2.5,
		}},
		Problems: problem.List{{
			Check: problem.Links, Interface: "wlan0", Severity: problem.Warning,
			Text: "the link to ridge on wlan0 loses 30% of its frames", Remedy: "move an antenna",
		}},
		UDP: control.UDP{Port: 4777, Listening: true, Links: []control.UDPLink{
			{Peer: "hub.example.org:4777", State: "unresolved"},
			{State: "connecting", Remote: netip.MustParseAddrPort("192.0.2.1:50123"), Interface: "udp/0", BytesSent: 20, BytesReceived: 21},
		}},
		RoutingProblem: "add the route to ::/0: permission denied",
		Revoked:        []string{"0d5c1e7f92ab48c6b3e07a1942fd6c85"},
		Counters: control.Counters{
			PKTsUnicast: 1, PKTsBroadcast: 2, PKTsDelivered: 3, Retransmissions: 4, FramesSent: 5, BytesSent: 6, FramesReceived: 7,
			BytesReceived: 8, Floods: 9, Lookups: 10, Reroutes: 11, Timeouts: 12, ProofRequests: 13, LinkHandshakes: 14,
			SessionHandshakes: 15, UnicastsUndelivered: 16, GroupPackets: 17, GroupFloods: 18, BodiesSaved: 19,
		},
		Drops:     map[string]uint64{"bad_tag": 0, "no_route": 3, "other_mesh": 17},
		Resources: control.Resources{Goroutines: 14, HeapBytes: 1 << 20, Tables: map[string]control.Table{"neighbors": {Used: 1, Limit: 256}}},
	}
}
