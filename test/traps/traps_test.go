//go:build !race

package traps

import (
	"cmp"
	"flag"
	"testing"

	"castor/internal/sim"
	"castor/internal/sim/result"
	"castor/internal/sim/stats"
)

var firstSeed = flag.Uint64("seed", 1, "the first of each trap's consecutive seeds")

// usualSeeds is ample for a harm that most runs show.
const usualSeeds = 16

// trap is the test of one defence.
type trap struct {
	defence string
	// scenario is a file in testdata. protocol is sim.Castor if empty, and seeds is usualSeeds if zero.
	scenario, protocol string
	seeds              int

	harm figure
	// never is set if the promise is that the harm does not happen at all.
	never bool

	// One of without and edits takes the defence away.
	without Change
	edits   []edit
	// both, if set, applies to both arms, before without. It can't go with edits.
	both Change
}

func TestEachDefenceIsNeeded(t *testing.T) {
	for _, trap := range traps {
		t.Run(trap.defence, func(t *testing.T) {
			t.Parallel()
			with, without := trap.run(t)
			trap.judge(t, with, without)
		})
	}
}

func (tr trap) run(t *testing.T) (with, without []result.Summary) {
	t.Helper()
	if (tr.without == nil) == (tr.edits == nil) || tr.edits != nil && tr.both != nil {
		t.Fatal("a trap takes either changes to the configuration, or edits")
	}
	trial := Trial{Scenario: tr.scenario, Protocol: cmp.Or(tr.protocol, sim.Castor), Seed: *firstSeed, Runs: cmp.Or(tr.seeds, usualSeeds)}
	with, err := trial.Run(t.Context(), tr.both)
	if err != nil {
		t.Fatal(err)
	}
	if tr.edits != nil {
		return with, runEdited(t, trial, tr.edits)
	}
	if without, err = trial.Run(t.Context(), tr.both, tr.without); err != nil {
		t.Fatal(err)
	}
	return with, without
}

func (tr trap) judge(t *testing.T, with, without []result.Summary) {
	t.Helper()
	var harms stats.Paired
	for i, run := range with {
		harm := tr.harm(run)
		if tr.never && harm != 0 {
			t.Errorf("seed %d: the core falls into the trap: the harm is %v, and must be none", run.Seed, harm)
		}
		harms.Add(harm, tr.harm(without[i]))
	}
	defended, undefended := harms.Means()
	saved, ok := harms.Difference()
	t.Logf("%s, %d seeds: %.1f with the defence, %.1f without it; it saves %.1f to %.1f",
		tr.scenario, len(with), defended, undefended, saved.Low, saved.High)
	if helps := ok && saved.Low > 0; !helps { // a NaN fails too
		t.Error("the defence shows no benefit: it is broken, or the scenario no longer needs it")
	}
}
