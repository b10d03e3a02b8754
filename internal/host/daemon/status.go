package daemon

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"castor/internal/base/smallsort"
	"castor/internal/base/tally"
	"castor/internal/group"
	"castor/internal/host/problem"
	"castor/internal/host/wifi"
	"castor/internal/node"
	"castor/internal/operator/control"
	"castor/internal/resolve"
	"castor/internal/resolve/subnet"
	"castor/internal/session"
	"castor/internal/trust/identity"
)

// describe turns the core's terms into those that users are promised.
func (v *view) describe(s snapshot) control.Status {
	status := control.Status{
		Leaf:       v.leaf,
		Reload:     v.reloads,
		Problems:   problem.List{},
		Interfaces: convert(v.interfaces, func(i interfaceView) control.Interface { return i.describe(s) }),
		Neighbors:  []control.Neighbor{},
		Strangers:  []control.Stranger{},
		Peers:      convert(s.Peers, describePeer),
		Flows:      convert(s.Flows, describeFlow),
		Conflicts:  convert(s.Conflicts, describeConflict),
		Groups:     convert(s.Groups, describeGroup),
		Routes:     convert(s.Subnets, describeRoute),
		Revoked:    convert(s.Revoked, func(r identity.Revocation) string { return r.ID().String() }),
		Counters:   describeCounters(s.Counters),
		Drops:      describeDrops(s.Counters, s.losses),
	}
	for _, i := range slices.Concat(v.interfaces, tunnelViews(s.udp)) {
		status.Neighbors = append(status.Neighbors, i.neighbors(s)...)
		status.Strangers = append(status.Strangers, i.strangers(s)...)
	}
	describeUDP(&status, s.udp)
	// A fixed order keeps the rows of a watched status in place.
	smallsort.Sort(status.Neighbors, func(a, b control.Neighbor) int { return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.ID, b.ID)) })
	smallsort.Sort(status.Strangers, func(a, b control.Stranger) int { return cmp.Compare(a.MAC, b.MAC) })
	return status
}

// convert never returns nil, which would be null in JSON.
func convert[From, To any](items []From, one func(From) To) []To {
	converted := make([]To, len(items))
	for i, item := range items {
		converted[i] = one(item)
	}
	return converted
}

func (i interfaceView) describe(s snapshot) control.Interface {
	entry := i.Interface
	entry.TransmitStatus = s.reportsStatus[i.number]
	radio := i.radio.State()
	if !radio.IsWiFi() {
		return entry
	}
	entry.WiFi = &radio
	// The keeper knows better why its radio is down, and sets it up by itself.
	if entry.State == control.StateDown && radio.Phase != wifi.PhaseUnmanaged {
		entry.Problem = ""
		if radio.Phase != wifi.PhaseBlocked {
			entry.State = control.StateJoining
		}
	}
	return entry
}

func (i interfaceView) neighbors(s snapshot) []control.Neighbor {
	var found []control.Neighbor
	for _, n := range s.Neighbors {
		if n.Port != i.number || !n.Usable {
			continue
		}
		signal, _ := i.radio.Signal(n.MAC)
		found = append(found, control.Neighbor{
			Name: n.Certificate.Name, ID: n.Certificate.ID.String(), IPv4: n.Certificate.IPv4.Addr(), IPv6: n.Certificate.IPv6,
			Interface: i.Name, MAC: n.MAC.String(), Leaf: n.Leaf, SignalDBm: signal, LastHeardSeconds: seconds(n.Silence),
			Features: n.Features.Names(), CostMicros: n.Cost.Microseconds(), Backup: n.Backup,
			MTU: n.MTU, Loss: roundLoss(n.Loss), RateMbits: math.Round(float64(n.Rate)*10) / 10, Quality: control.Quality(n.Quality.String()),
		})
	}
	return found
}

func (i interfaceView) strangers(s snapshot) []control.Stranger {
	var found []control.Stranger
	for _, stranger := range s.Strangers {
		if stranger.Port == i.number {
			found = append(found, control.Stranger{
				MAC: stranger.MAC.String(), Interface: i.Name, Reason: stranger.Refusal.String(), Advice: stranger.Advice(),
			})
		}
	}
	return found
}

func describePeer(p session.PeerStatus) control.Peer {
	c := p.Certificate
	return control.Peer{Name: c.Name, ID: c.ID.String(), IPv4: c.IPv4.Addr(), IPv6: c.IPv6, State: string(p.State), Features: p.Features.Names()}
}

func describeFlow(f node.Flow) control.Flow {
	return control.Flow{
		ID: fmt.Sprintf("%x", f.ID[:]), Role: f.Role.String(),
		Source: f.Source, SourceID: f.SourceID.String(), Destination: f.Destination, DestinationID: f.DestinationID.String(),
		NextHop: f.NextHop, Reliability: math.Round(f.Reliability*1e4) / 1e4, RTTMillis: milliseconds(f.RoundTrip),
	}
}

func describeRoute(s subnet.Status) control.Route {
	return control.Route{Subnet: s.Subnet, Via: s.Via.Name, ViaID: s.Via.ID.String(), State: string(s.State)}
}

func describeGroup(g group.Status) control.Group {
	return control.Group{Address: g.Group, Joined: g.Joined, Sending: g.Sending, Members: append([]string{}, g.Members...), Flooded: g.Flooded}
}

var conflictRemedies = map[resolve.ConflictKind]string{
	resolve.KeyConflict:     `on one of the two machines, delete node.key and node.cert, run "castord init" with a new name, and restart castord`,
	resolve.AddressConflict: `on one of the two nodes, run "castord init" with another --ipv4, and restart castord; if the node was reinstalled, run "castord accept" here with its address`,
	resolve.NameConflict:    `on one of the two nodes, run "castord init" with another --name, and restart castord; if the node was reinstalled, run "castord accept" here with its name`,
}

func describeConflict(c resolve.Conflict) control.Conflict {
	return control.Conflict{Kind: string(c.Kind), Name: c.Name, Address: c.Addr, Remedy: conflictRemedies[c.Kind]}
}

func describeCounters(c tally.Counters) control.Counters {
	return control.Counters{
		PKTsUnicast: c.PKTsUnicast, PKTsBroadcast: c.PKTsBroadcast, PKTsDelivered: c.PKTsDelivered,
		FramesSent: c.FramesSent, BytesSent: c.BytesSent, FramesReceived: c.FramesReceived, BytesReceived: c.BytesReceived,
		Retransmissions: c.Retransmissions, Floods: c.Floods, Lookups: c.Lookups, Reroutes: c.Reroutes, Timeouts: c.Timeouts,
		ProofRequests: c.ProofRequests, LinkHandshakes: c.LinkHandshakes, SessionHandshakes: c.SessionHandshakes,
		UnicastsUndelivered: c.FramesUndelivered, GroupPackets: c.GroupPackets, GroupFloods: c.GroupFloods, BodiesSaved: c.BodiesSaved,
	}
}

func describeDrops(c tally.Counters, l losses) map[string]uint64 {
	drops := map[string]uint64{
		"receive_overrun": l.Overrun,
		"frame_too_large": l.Truncated,
		"send_queue_full": l.QueueFull,
		"send_failed":     l.SendFailed,
		"host_overrun":    l.hostOverrun,
		"host_refused":    l.hostRefused,
	}
	for reason := range tally.NumReasons {
		drops[reason.String()] = c.Drops[reason]
	}
	return drops
}

func seconds(d time.Duration) float64      { return float64(d.Milliseconds()) / 1e3 }
func milliseconds(d time.Duration) float64 { return float64(d.Microseconds()) / 1e3 }
func roundLoss(share float64) float64      { return math.Round(share*1e3) / 1e3 }
