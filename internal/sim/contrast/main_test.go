package main

import (
	"strings"
	"testing"

	"castor/internal/sim"
)

func TestAVariantIsComparedWithTheFirst(t *testing.T) {
	line := study{
		name: "line", scenario: "table1", set: []string{`topology.chains=["s m d"]`, `traffic.pairs=[["s","d"]]`, "duration=2s"}, runs: 2,
		variants: []variant{under(sim.DSR), under(sim.DSR, `attack.blackhole.nodes=["m"]`)}, figures: []figure{count("pkts_delivered")},
	}
	const want = `| line, seeds 7 to 8 | pkts_delivered |
| --- | ---: |
| dsr | 8.0 |
| dsr attack.blackhole.nodes=["m"] | 0.0 (-8.0 ± 0.0) |

`
	var out strings.Builder
	if err := report(t.Context(), &out, sim.Batch{Seed: 7}, []study{line, {name: "other"}}, "line"); err != nil || out.String() != want {
		t.Errorf("%v, and:\n%s", err, &out)
	}
	if err := report(t.Context(), &out, sim.Batch{}, []study{line}, "none"); err == nil {
		t.Error("a name that matches nothing was accepted")
	}
}

func TestEveryStudyCanBePlanned(t *testing.T) {
	for _, s := range studies() {
		if _, err := s.run(t.Context(), sim.Batch{Runs: 0}); err != nil {
			t.Errorf("%s: %v", s.name, err)
		}
	}
}
