//go:build !race

package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"castor/internal/sim"
	"castor/internal/sim/mobility"
	"castor/internal/sim/simtest"
)

// The trial runs every section on the real page, so it finds a missing marker or
// a scenario that no longer loads before a long run does.
func TestATrialRewritesEverySectionAndNothingElse(t *testing.T) {
	original, err := os.ReadFile("../../../docs/evaluation.md")
	if err != nil {
		t.Fatal(err)
	}
	e := evaluation{docs: t.TempDir(), batch: sim.Batch{Seed: 1, Runs: 1}, trial: true}
	page := filepath.Join(e.docs, "evaluation.md")
	if err := os.WriteFile(page, original, 0o600); err != nil {
		t.Fatal(err)
	}
	if err := e.regenerate(t.Context(), nil); err != nil {
		t.Fatal(err)
	}
	rewritten, err := os.ReadFile(page)
	if err != nil {
		t.Fatal(err)
	}
	if got := strings.Count(string(rewritten), "Seeds 1 to 1, "); got != len(sections()) {
		t.Errorf("%d of %d sections were rewritten", got, len(sections()))
	}
	generated := regexp.MustCompile(`(?s)<!-- begin .*?<!-- end `)
	if string(generated.ReplaceAll(original, nil)) != string(generated.ReplaceAll(rewritten, nil)) {
		t.Error("the text around the sections changed")
	}
	for _, link := range regexp.MustCompile(`plots/\S+\.svg`).FindAllString(string(rewritten), -1) {
		if _, err := os.Stat(filepath.Join(e.docs, link)); err != nil {
			t.Error(err)
		}
	}
}

func TestAnExperimentUnderTwoNamesRunsOnce(t *testing.T) {
	e := evaluation{batch: sim.Batch{Seed: 1, Runs: 1}}
	for name, share := range map[string]string{"table1": "attack.blackhole.share=0.2", "blackholes-moving": "nodes=20"} {
		summaries, err := e.runOnce(t.Context(), e.batch, simtest.Experiments(t, name, sim.AODV, "nodes=20", "duration=2s", share))
		if err != nil || summaries[0].Scenario != name {
			t.Fatalf("%s came back as %+v: %v", name, summaries, err)
		}
	}
	if len(e.done) != 1 {
		t.Errorf("%d experiments were run", len(e.done))
	}
}

func TestWakingEarlyKeepsTheTrajectories(t *testing.T) {
	e := simtest.Experiments(t, "table1", sim.Sprout, settled...)[0]
	placeAtStart := func() mobility.Point {
		n := simtest.Network(t, e, 1)
		return n.Field.Place(n.At(0), 0)
	}
	want := placeAtStart()
	wakeEarly(&e)
	if got := placeAtStart(); got != want || e.Scenario.Warmup.Duration != time.Minute {
		t.Errorf("after %v a node is at %v, not at %v", e.Scenario.Warmup, got, want)
	}
}
