// Package sim runs routing protocols, the daemon's own core among them, on
// simulated radios. A run depends on its scenario, engine, protocol and seed alone.
package sim

import (
	"cmp"
	"context"
	"time"

	"castor/internal/base/framehash"
	"castor/internal/sim/attack"
	"castor/internal/sim/dice"
	"castor/internal/sim/medium"
	"castor/internal/sim/network"
	"castor/internal/sim/result"
	"castor/internal/sim/scenario"
	"castor/internal/sim/traffic"
)

// drain is how long the last packet has to arrive.
const drain = 3 * time.Second

// length returns the simulated time of one run.
func length(s *scenario.Scenario) time.Duration {
	return s.Warmup.Duration + s.Duration.Duration + drain
}

// runOnce simulates one seed of an experiment, and tells advanced of each step of time.
func runOnce(ctx context.Context, e *Experiment, seed dice.Seed, advanced func(time.Duration)) (result.Run, error) {
	s, cast := &e.Scenario, e.Scenario.Cast(seed)
	n, err := network.New(s, e.Protocol, seed, e.Engine)
	if err != nil {
		return result.Run{}, err
	}
	defer n.Engine.Close()
	attackers, err := attack.Install(n, cast)
	if err != nil {
		return result.Run{}, err
	}
	log := traffic.Start(n, cast.Flows, attackers)
	run := result.Run{AirBytes: countAir(n), Counters: result.Counts{}, Drops: result.Counts{}}
	var hash framehash.Hash
	n.Watch(func(sent medium.Transmission) {
		if hash.Add(n.Loop.Now(), sent.Frame); n.Measuring() {
			run.Airtime += sent.Airtime
		}
	})

	for left := length(s); left > 0; left -= time.Second {
		step := min(left, time.Second)
		failure := n.Engine.RunUntil(n.Loop.Now().Add(step))
		advanced(step)
		if err := cmp.Or(ctx.Err(), n.Err, failure); err != nil {
			return run, err
		}
	}

	run.Log, run.Medium, run.Attacks, run.FramesHash = *log, n.Totals(), attackers.Deeds, hash.Sum
	for number, host := range n.Hosts[:s.Nodes] {
		if attackers.Honest(number) {
			counters, drops := host.Router.Tally(n.Loop.Now())
			run.Counters.Add(counters)
			run.Drops.Add(drops)
		}
	}
	return run, nil
}

// countAir counts every byte that any radio sends. A scenario that measures from
// its start counts the warm-up too, and so the first handshakes.
func countAir(n *network.Network) result.Counts {
	// Programs that read a result find these kinds even if no such frame was sent.
	bytes := result.Counts{"beacon": 0, "link_handshake": 0, "broadcast_control": 0, "broadcast_data": 0, "unicast_control": 0, "unicast_data": 0, "mac_ack": 0}
	from := n.Scenario.MeasureFrom.Duration
	n.Watch(func(sent medium.Transmission) {
		switch {
		case from > 0 && n.Loop.Now() < n.At(from):
		case sent.Frame == nil:
			bytes["mac_ack"] += uint64(sent.Bytes)
		default:
			bytes[n.Protocol.Kind(sent.Frame)] += uint64(sent.Bytes)
		}
	})
	return bytes
}
