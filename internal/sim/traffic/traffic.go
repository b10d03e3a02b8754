// Package traffic sends a scenario's flows and records what becomes of each packet.
package traffic

import (
	"bytes"
	"encoding/binary"
	"net/netip"
	"slices"
	"time"

	"castor/internal/base/ippkt"
	"castor/internal/sim/dice"
	"castor/internal/sim/network"
	"castor/internal/sim/scenario"
)

const port = 9000

// Packet is the fate of one packet.
type Packet struct {
	// Sent counts from the start of the traffic.
	Sent  time.Duration
	Delay time.Duration
	// Size is that of the UDP payload.
	Size int
	// Copies is how often it reached the destination's application intact.
	Copies int
	// Deliverable means that honest nodes joined its ends when it was sent.
	Deliverable bool
	// Exposed means that an end was then in range of a jammer or a flooder.
	Exposed bool
}

// Log is the record of one run.
type Log struct {
	Flows [][]Packet
	// Altered counts deliveries that differ from what was sent, or reached the wrong node.
	Altered int
	// Downloaded counts the bytes that TCP delivered in the measured time.
	Downloaded int
}

// Threats is what the record needs to know of the attackers.
type Threats interface {
	// Exposed reports whether a node is in range of a jammer or a flooder.
	Exposed(node int) bool
}

type generator struct {
	*network.Network
	// flows has each source's destinations one after another, width of them.
	flows []scenario.Flow
	width int
	log   Log
}

// Start schedules the flows. The log fills as the network's loop runs, and has a
// flow for each member of a group.
func Start(n *network.Network, flows []scenario.Flow, threats Threats) *Log {
	if n.Scenario.Traffic.Pattern == scenario.Downloads {
		return startDownloads(n, flows)
	}
	g := &generator{Network: n, flows: flows, width: n.Scenario.Destinations(), log: Log{Flows: make([][]Packet, len(flows))}}
	for number, host := range n.Hosts {
		host.Deliver = func(packet []byte) { g.receive(number, packet) }
	}
	t, ordinary := n.Scenario.Traffic, len(flows)-n.Scenario.Traffic.Surge.Flows
	for first := 0; first < len(flows); first += g.width {
		surge := stream{dice: "surge ", from: t.Surge.From.Duration, until: t.Surge.Until.Duration, rate: t.SurgeRate()}
		if first < ordinary {
			g.schedule(first, stream{until: n.Scenario.Duration.Duration, rate: t.Rate}, threats)
			surge.rate -= t.Rate
		}
		if surge.rate > 0 {
			g.schedule(first, surge, threats)
		}
	}
	if g.multicast() {
		g.join()
	}
	return &g.log
}

// stream is a spell of packets at a constant rate. A surge adds one to a flow, and leaves its ordinary packets as they are.
type stream struct {
	// dice is the prefix of its random numbers' purposes.
	dice        string
	from, until time.Duration
	rate        float64
}

// schedule sends a stream from one source, whose flows start at first.
func (g *generator) schedule(first int, s stream, threats Threats) {
	interval, sizes := time.Duration(float64(time.Second)/s.rate), g.Seed.Rand(s.dice+"size", first)
	g.Loop.Every(g.At(s.from+dice.Within(g.Seed.Rand(s.dice+"phase", first), interval)), interval, func() {
		if g.Loop.Now() >= g.At(s.until) {
			return
		}
		size := g.Scenario.Traffic.Payload
		if sizes.Float64() < g.Scenario.Traffic.Small {
			size = scenario.MinPayload
		}
		g.send(first, size, threats)
	})
}

func (g *generator) multicast() bool { return g.Scenario.Traffic.Multicast() }

// group returns the address of the group that a flow is part of.
func (g *generator) group(flow int) netip.Addr {
	number := flow / g.width
	if g.Scenario.Traffic.Pattern == scenario.Positions {
		number = 0
	}
	return netip.AddrFrom4([4]byte{239, 1, byte(number >> 8), byte(number)})
}

// join has the members join in the second half of the warm-up.
func (g *generator) join() {
	type membership struct {
		node  int
		group netip.Addr
	}
	half, joined := g.Scenario.Warmup.Duration/2, map[membership]bool{}
	for i, flow := range g.flows {
		if joined[membership{flow.Destination, g.group(i)}] {
			continue
		}
		joined[membership{flow.Destination, g.group(i)}] = true
		host, record := g.Hosts[flow.Destination], ippkt.Record{Change: ippkt.ToExclude, Group: g.group(i)}
		g.Loop.After(half+dice.Within(g.Seed.Rand("join", i), half+1), func() {
			host.Send(ippkt.AppendReport(nil, host.Address, record))
		})
	}
}

// send sends the next packet of one source, whose flows start at first.
func (g *generator) send(first, size int, threats Threats) {
	sent := g.Loop.Now().Sub(g.At(0))
	reachable := g.Reachable(g.flows[first].Source)
	for i := first; i < first+g.width; i++ {
		flow := g.flows[i]
		g.log.Flows[i] = append(g.log.Flows[i], Packet{
			Size:        size,
			Sent:        sent,
			Deliverable: reachable[flow.Destination],
			Exposed:     threats.Exposed(flow.Source) || threats.Exposed(flow.Destination),
		})
		if i == first || !g.multicast() {
			g.Hosts[flow.Source].Send(g.packet(uint32(i), uint32(len(g.log.Flows[i])-1)))
		}
	}
}

func (g *generator) packet(flow, number uint32) []byte {
	label := binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(nil, flow), number)
	size, ends := g.log.Flows[flow][number].Size, g.flows[flow]
	to := g.Hosts[ends.Destination].Address
	if g.multicast() {
		to = g.group(int(flow))
	}
	return UDP(g.Hosts[ends.Source].Address, to, port, bytes.Repeat(label, size/len(label)+1)[:size])
}

func (g *generator) receive(host int, packet []byte) {
	if len(packet) < headers+scenario.MinPayload || destinationPort(packet, ProtocolUDP) != port {
		return // an ICMP error, or an attacker's own traffic
	}
	flow, number := binary.BigEndian.Uint32(packet[headers:]), binary.BigEndian.Uint32(packet[headers+4:])
	if flow >= uint32(len(g.flows)) || number >= uint32(len(g.log.Flows[flow])) || !bytes.Equal(packet, g.packet(flow, number)) {
		g.log.Altered++
		return
	}
	if g.multicast() {
		member := slices.IndexFunc(g.flows[flow:][:g.width], func(f scenario.Flow) bool { return f.Destination == host })
		if member < 0 {
			return // as the host's stack would
		}
		flow += uint32(member)
	}
	if host != g.flows[flow].Destination {
		g.log.Altered++
		return
	}
	record := &g.log.Flows[flow][number]
	if record.Copies++; record.Copies == 1 {
		record.Delay = g.Loop.Now().Sub(g.At(record.Sent))
	}
}
