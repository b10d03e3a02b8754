// Package simtest runs scenarios for tests.
package simtest

import (
	"testing"

	"castor/internal/sim"
	"castor/internal/sim/dice"
	"castor/internal/sim/network"
	"castor/internal/sim/result"
	"castor/internal/sim/scenario"
)

// Run simulates seeds 1 to runs of a scenario, after changes in the form of
// --set. It fails the test if any packet arrived altered or twice.
func Run(t testing.TB, name, protocol string, runs int, changes ...string) result.Summary {
	t.Helper()
	return RunOn(t, sim.Builtin, name, protocol, runs, changes...)
}

// RunOn is Run on a given engine.
func RunOn(t testing.TB, engine, name, protocol string, runs int, changes ...string) result.Summary {
	t.Helper()
	summaries, err := sim.Batch{Seed: 1, Runs: runs}.Run(t.Context(), ExperimentsOn(t, engine, name, protocol, changes...))
	if err != nil {
		t.Fatal(err)
	}
	s := summaries[0]
	if s.Altered > 0 || s.Duplicates > 0 {
		t.Errorf("%d packets arrived altered, and %d twice", s.Altered, s.Duplicates)
	}
	return s
}

// Experiments returns the one experiment that Run would run.
func Experiments(t testing.TB, name, protocol string, changes ...string) []sim.Experiment {
	t.Helper()
	return ExperimentsOn(t, sim.Builtin, name, protocol, changes...)
}

// Network builds the mesh of an experiment's run, for a test that steps it.
func Network(t testing.TB, e sim.Experiment, seed dice.Seed) *network.Network {
	t.Helper()
	n, err := network.New(&e.Scenario, e.Protocol, seed, e.Engine)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(n.Engine.Close)
	return n
}

// ExperimentsOn is Experiments on a given engine.
func ExperimentsOn(t testing.TB, engine, name, protocol string, changes ...string) []sim.Experiment {
	t.Helper()
	s, err := scenario.Load(name)
	if err != nil {
		t.Fatal(err)
	}
	for _, change := range changes {
		if err := s.Set(change); err != nil {
			t.Fatal(err)
		}
	}
	experiments, err := sim.Plan{Scenario: s, Protocols: []string{protocol}, Engine: engine}.Experiments()
	if err != nil {
		t.Fatal(err)
	}
	return experiments
}
