package sim_test

import (
	"context"
	"errors"
	"testing"

	"github.com/google/go-cmp/cmp"

	"castor/internal/sim"
	"castor/internal/sim/result"
	"castor/internal/sim/scenario"
	"castor/internal/sim/simtest"
)

// mixed has every kind of attacker, so that none can bring in chance of its own.
func mixed(t *testing.T) []sim.Experiment {
	experiments := simtest.Experiments(t, "table1", sim.Castor, "nodes=39", "side=3000", "warmup=2s", "duration=2s",
		"traffic.flows=2", "radio.rate=11", "attack.start=1s", "attack.wormhole.exits=2", "attack.sybil.identities=3")
	s := &experiments[0].Scenario
	for _, group := range s.Attack.Groups() {
		group.Count = 1
	}
	s.Attack.Tunnel, s.Attack.Reenact, s.Attack.AckedFlood.Group = scenario.Group{Count: 2}, scenario.Group{Count: 2}, scenario.Group{Count: 2}
	return experiments
}

func TestTheSeedAloneDecidesTheResult(t *testing.T) {
	run := func(seed uint64, workers int) result.Summary {
		summaries, err := sim.Batch{Seed: seed, Runs: 2, Workers: workers}.Run(t.Context(), mixed(t))
		if err != nil {
			t.Fatal(err)
		}
		return summaries[0]
	}
	first := run(1, 1)
	if diff := cmp.Diff(first, run(1, 2)); diff != "" {
		t.Error(diff)
	}
	if cmp.Equal(first.AirBytes, run(3, 2).AirBytes) {
		t.Error("other seeds gave the same bytes")
	}
}

func TestProgressEndsAtOne(t *testing.T) {
	last := 0.0
	batch := sim.Batch{Seed: 1, Runs: 2, Progress: func(done float64) { last = done }}
	if _, err := batch.Run(t.Context(), simtest.Experiments(t, "table1", sim.Castor, "nodes=10", "duration=1500ms")); err != nil || last != 1 {
		t.Errorf("progress ended at %v: %v", last, err)
	}
}

func TestACancelledBatchStops(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	batch := sim.Batch{Seed: 1, Runs: 2, Progress: func(float64) { cancel() }}
	if _, err := batch.Run(ctx, simtest.Experiments(t, "table1", sim.Castor, "nodes=10", "duration=24h")); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}

func benchmark(b *testing.B, changes ...string) {
	var simulated float64
	for b.Loop() {
		simulated += simtest.Run(b, "table1", sim.Castor, 1, changes...).Duration
	}
	b.ReportMetric(simulated/b.Elapsed().Seconds(), "x-real-time")
}

func Benchmark100Nodes(b *testing.B)  { benchmark(b) }
func Benchmark1000Nodes(b *testing.B) { benchmark(b, "nodes=1000", "duration=30s") }
