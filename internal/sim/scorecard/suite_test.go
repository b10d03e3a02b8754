package main

import (
	"strings"
	"testing"

	"castor/internal/sim"
	"castor/internal/sim/simtest"
)

func TestEveryCaseResolvesAndHasAPlaceOfItsOwn(t *testing.T) {
	seen := map[string]bool{}
	for i, c := range suite {
		t.Run(c.String(), func(t *testing.T) { simtest.ExperimentsOn(t, string(c.engine), c.scenario, sim.Castor, c.sets...) })
		if strings.ContainsAny(c.scenario, "./") {
			t.Errorf("%v reads a file, whose changes the cache would miss: use a named scenario", c)
		}
		if seen[c.String()] || seen[c.group] && suite[i-1].group != c.group {
			t.Errorf("%v is listed twice, or apart from its group", c)
		}
		seen[c.String()], seen[c.group] = true, true
	}
}
