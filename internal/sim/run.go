// Package sim runs routing protocols, the daemon's own core among them, on a
// simulated radio channel. A run depends on its scenario, protocol and seed alone.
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
	"castor/internal/sim/protocol"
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

// runOnce simulates a resolved scenario, and tells advanced of each step of time.
func runOnce(ctx context.Context, s *scenario.Scenario, p protocol.Protocol, seed dice.Seed, advanced func(time.Duration)) (result.Run, error) {
	n, cast := network.New(s, p, seed), s.Cast(seed)
	attackers, err := attack.Install(n, cast)
	if err != nil {
		return result.Run{}, err
	}
	log := traffic.Start(n, cast.Flows, attackers)
	run := result.Run{AirBytes: countAir(n), Counters: result.Counts{}, Drops: result.Counts{}}
	var hash framehash.Hash
	n.Medium.Watch(func(sent medium.Transmission) { hash.Add(n.Loop.Now(), sent.Frame) })

	for left := length(s); left > 0; left -= time.Second {
		step := min(left, time.Second)
		n.Loop.RunUntil(n.Loop.Now().Add(step))
		advanced(step)
		if err := cmp.Or(n.Err, ctx.Err()); err != nil {
			return run, err
		}
	}

	run.Log, run.Medium, run.Attacks, run.FramesHash = *log, n.Medium.Counters, attackers.Deeds, hash.Sum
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
	bytes, from := result.Counts{}, n.Scenario.MeasureFrom.Duration
	n.Medium.Watch(func(sent medium.Transmission) {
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
