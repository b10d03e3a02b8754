// Package network builds a scenario's mesh: a router on each node of an engine.
package network

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/sim/dice"
	"castor/internal/sim/driver"
	"castor/internal/sim/engine"
	"castor/internal/sim/event"
	"castor/internal/sim/medium"
	"castor/internal/sim/protocol"
	"castor/internal/sim/scenario"
	"castor/internal/trust/identity"
)

// Nodes are switched on at random within this time, so their timers are not in step.
const bootSpread = time.Second

// Network is the mesh of one run.
type Network struct {
	engine.World
	Engine   engine.Engine
	Protocol protocol.Protocol
	// Hosts start with one for each node, under the same number.
	Hosts []*Host
	// Usable reports whether a node is honest and can now use its radio. Attackers replace it.
	Usable func(node int) bool
	// Way returns the metres that a frame crosses between two nodes that hear each other. A wormhole replaces it.
	Way func(from, to int) float64
	// Tap, if set, is shown each frame that a router gives to a radio.
	Tap func(frame []byte)
	// Err is the first failure to start a router.
	Err error

	// radios has each node's, by port.
	radios    [][]*driver.Driver
	authority identity.Authority
}

// Privileged is a protocol that needs more of a run than any node could know.
type Privileged interface {
	On(*Network) protocol.Protocol
}

// New builds the mesh of a resolved scenario. Its hosts can be changed until the
// engine runs, and the engine must be closed.
func New(s *scenario.Scenario, p protocol.Protocol, seed dice.Seed, start engine.Start) (n *Network, err error) {
	n = &Network{World: newWorld(s, seed), Protocol: p, Usable: func(int) bool { return true }}
	n.Way = n.Distance
	n.authority = identity.NewAuthority(secret(seed, "authority", 0), secret(seed, "admission", 0))
	if n.Engine, err = start(n.World); err != nil {
		return nil, err
	}
	if privileged, is := p.(Privileged); is {
		n.Protocol = privileged.On(n)
	}
	for node, kind := range s.Drivers(seed) {
		var radios []*driver.Driver
		for _, air := range n.Engine.Airs() {
			radios = append(radios, driver.New(n.Loop, air.Radio(node), kind, s.Radio))
		}
		n.radios = append(n.radios, radios)
		n.AddHost(node, 0).attach()
	}
	return n, nil
}

func newWorld(s *scenario.Scenario, seed dice.Seed) engine.World {
	w := engine.World{Scenario: s, Seed: seed, Loop: new(event.Loop)}
	if s.OnPlane() {
		propagation := medium.Propagation{Range: s.Radio.Range, Exponent: s.Radio.Exponent, Sense: medium.Ratio(s.Radio.SenseMargin())}
		w.Field = medium.NewField(propagation, s.Paths(seed), s.Mobility.HeadStart.Duration)
		w.Channel = w.Field
	} else {
		w.Channel = medium.NewWired(s.Links(seed))
	}
	return w
}

// At turns a time of the scenario into one of the loop.
func (n *Network) At(sinceTraffic time.Duration) mono.Time {
	return mono.Time(0).Add(n.Scenario.Warmup.Duration + sinceTraffic)
}

// Measuring reports whether the time is one that the results are about.
func (n *Network) Measuring() bool {
	now := n.Loop.Now()
	return now >= n.At(n.Scenario.MeasureFrom.Duration) && now < n.At(n.Scenario.Duration.Duration)
}

// Watch calls a function as each transmission starts, on any channel.
func (n *Network) Watch(watcher func(medium.Transmission)) {
	for _, air := range n.Engine.Airs() {
		air.Watch(watcher)
	}
}

// Totals returns what became of frames below the hosts.
func (n *Network) Totals() (sum medium.Counters) {
	for _, air := range n.Engine.Airs() {
		sum.Add(air.Totals())
	}
	for _, radios := range n.radios {
		for _, radio := range radios {
			sum.QueueDrops += radio.Drops()
		}
	}
	return sum
}

func secret(seed dice.Seed, purpose string, index int) (b [32]byte) {
	_, _ = seed.Bytes(purpose, index).Read(b[:]) // cannot fail
	return b
}
