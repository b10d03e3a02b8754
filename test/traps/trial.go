package traps

import (
	"context"
	"fmt"
	"path/filepath"

	"castor/internal/node"
	"castor/internal/sim"
	"castor/internal/sim/protocol/castor"
	"castor/internal/sim/result"
	"castor/internal/sim/scenario"
)

// Trial is what the two arms of a trap have in common.
type Trial struct {
	// Scenario is a file in testdata, and Protocol one of the simulator's names for Castor.
	Scenario, Protocol string
	// Seed is the first of Runs consecutive seeds.
	Seed uint64
	Runs int
}

// Change alters the configuration of every node.
type Change func(*node.Config)

// Run returns a summary for each seed. Changes that are nil do nothing.
func (t Trial) Run(ctx context.Context, changes ...Change) (runs []result.Summary, err error) {
	s, err := scenario.Load(filepath.Join("testdata", t.Scenario+".toml"))
	if err != nil {
		return nil, err
	}
	experiments, err := sim.Plan{Scenario: s, Protocols: []string{t.Protocol}}.Experiments()
	if err != nil {
		return nil, err
	}
	core, isCastor := experiments[0].Protocol.(castor.Protocol)
	if !isCastor {
		return nil, fmt.Errorf("%s does not run Castor's core", t.Protocol)
	}
	for _, change := range changes {
		if change != nil {
			change(&core.Config)
		}
	}
	experiments[0].Protocol = core
	for i := range uint64(t.Runs) {
		run, err := sim.Batch{Seed: t.Seed + i, Runs: 1}.Run(ctx, experiments)
		if err != nil {
			return nil, err
		}
		runs = append(runs, run...)
	}
	return runs, nil
}
