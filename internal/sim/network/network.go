// Package network builds a scenario's mesh: a router on each radio of a medium.
package network

import (
	"math"
	"time"

	"castor/internal/base/mono"
	"castor/internal/sim/dice"
	"castor/internal/sim/event"
	"castor/internal/sim/medium"
	"castor/internal/sim/mobility"
	"castor/internal/sim/protocol"
	"castor/internal/sim/scenario"
	"castor/internal/trust/identity"
)

// Nodes are switched on at random within this time, so their timers are not in step.
const bootSpread = time.Second

// Network is the mesh of one run.
type Network struct {
	Scenario *scenario.Scenario
	Seed     dice.Seed
	Protocol protocol.Protocol
	Loop     *event.Loop
	Medium   *medium.Medium
	// Channel is who hears whom without any attacker's help.
	Channel medium.Channel
	// Field is the same on a plane, and nil on a topology.
	Field *medium.Field
	// Hosts start with one for each station, under the same number.
	Hosts []*Host
	// Err is the first failure to start a router.
	Err error

	authority identity.Authority
}

// New builds the mesh of a resolved scenario. Its hosts can be changed until the loop runs.
func New(s *scenario.Scenario, p protocol.Protocol, seed dice.Seed) *Network {
	n := &Network{Scenario: s, Seed: seed, Protocol: p, Loop: new(event.Loop)}
	n.authority = identity.NewAuthority(secret(seed, "authority", 0), secret(seed, "admission", 0))
	if s.Graph != nil {
		n.Channel = medium.NewWired(s.Graph)
	} else {
		propagation := medium.Propagation{Range: s.Radio.Range, Exponent: s.Radio.Exponent, Sense: ratio(s.Radio.Sense)}
		n.Field = medium.NewField(propagation, paths(s, seed), s.Mobility.HeadStart.Duration)
		n.Channel = n.Field
	}
	config := medium.Config{
		Rate: s.Radio.Rate, BroadcastRate: s.Radio.BroadcastRate, Capture: ratio(s.Radio.Capture), Independent: s.Radio.Interference == scenario.Independent,
		Attempts: s.Radio.Attempts, QueueLength: s.Radio.Queue,
	}
	n.Medium = medium.New(n.Loop, config, n.Channel, s.Nodes, seed.Rand("medium", 0))
	for number, station := range n.Medium.Stations {
		host := n.AddHost(number, 0)
		station.Receive = func(frame []byte) { host.HandleFrame(protocol.Radio, frame) }
		if s.Radio.TransmitStatus {
			station.Undelivered = host.handleUndelivered
		}
	}
	return n
}

// At turns a time of the scenario into one of the loop.
func (n *Network) At(sinceTraffic time.Duration) mono.Time {
	return mono.Time(0).Add(n.Scenario.Warmup.Duration + sinceTraffic)
}

func secret(seed dice.Seed, purpose string, index int) (b [32]byte) {
	_, _ = seed.Bytes(purpose, index).Read(b[:]) // cannot fail
	return b
}

func ratio(decibels float64) float64 { return math.Pow(10, decibels/10) }

func paths(s *scenario.Scenario, seed dice.Seed) []mobility.Path {
	motion := mobility.Motion{Side: s.PlaneSide(), MinSpeed: s.Mobility.MinSpeed, MaxSpeed: s.Mobility.MaxSpeed}
	all := make([]mobility.Path, s.Nodes)
	for i := range all {
		switch random := seed.Rand("path", i); s.Mobility.Model {
		case scenario.Static:
			all[i] = mobility.Anywhere(random, motion.Side)
		case scenario.Waypoint:
			all[i] = motion.Waypoint(random, s.Mobility.Pause.Duration)
		case scenario.GaussMarkov:
			all[i] = motion.GaussMarkov(random, s.Mobility.Memory)
		}
	}
	return all
}
