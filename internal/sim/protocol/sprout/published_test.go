//go:build !race

// These tests hold route generation against section V of Sprout's paper. docs/as-published.md has the figures that they log.

package sprout

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"castor/internal/sim/protocol/rival"
)

// The paper's "8 nodes per radio range" may mean a disc of that radius, or a square of that side.
// Neither gives its figures. The third density was fitted, on another seed, to the 10% of good routes alone.
const (
	eightToADisc   = 8
	eightToASquare = 8 * math.Pi
	fittedDensity  = 42
)

func seeded() *rand.Rand { return rand.New(rand.NewPCG(1001, 1)) }

// outcome is in percent. All but neighbors are of the pairs that need a relay.
type outcome struct {
	// neighbors is the pairs whose every route is good, as it is their link.
	neighbors float64
	// good is the attempts that gave a route without an attacker.
	good float64
	// within40 and within100 are the pairs that had one after so many attempts.
	within40, within100 float64
}

// ofAllPairs is good, with neighbours counted.
func (o outcome) ofAllPairs() float64 { return o.neighbors + o.good*(100-o.neighbors)/100 }

func (f field) measure() (o outcome) {
	const graphs, pairs, attempts = 10, 20, 100
	const perPair = 100.0 / (graphs * pairs)
	dice := seeded()
	for range graphs {
		g := f.draw(dice)
		for a := range rival.Addr(honestNodes) {
			honest := slices.DeleteFunc(slices.Clone(g.vertex(a).neighbors), func(v *vertex) bool { return hostile(v.addr) })
			o.neighbors += 100 * float64(len(honest)) / (graphs * honestNodes * (honestNodes - 1))
		}
		for range pairs {
			from, to := distantPair(dice, g)
			first := attempts
			for attempt := range attempts {
				route := g.generate(dice, from, to)
				if route == nil {
					break // each attempt has walked 200 times already
				}
				if !slices.ContainsFunc(route, hostile) {
					o.good, first = o.good+perPair/attempts, min(first, attempt)
				}
			}
			if first < 40 {
				o.within40 += perPair
			}
			if first < attempts {
				o.within100 += perPair
			}
		}
	}
	return o
}

func distantPair(dice *rand.Rand, g *graph) (from, to rival.Addr) {
	for from == to || g.latest(rival.Between(from, to)).up() {
		from, to = rival.Addr(dice.Uint32N(honestNodes)), rival.Addr(dice.Uint32N(honestNodes))
	}
	return from, to
}

// connected returns how many of the paper's 25 graphs are.
func connected(density float64) (count int) {
	dice := seeded()
	for range 25 {
		g := field{density: density}.draw(dice)
		reached := []*vertex{g.vertex(0)}
		for i := 0; i < len(reached); i++ {
			for _, v := range reached[i].neighbors {
				if !slices.Contains(reached, v) {
					reached = append(reached, v)
				}
			}
		}
		if len(reached) == honestNodes {
			count++
		}
	}
	return count
}

func colluders(density, fakeLinks float64) outcome { return field{density, 8, 1, fakeLinks}.measure() }

func sybils(density float64, gridSide int) outcome {
	return field{density, gridSide, 64, 0.5}.measure()
}

func report(t *testing.T, density float64) outcome {
	t.Helper()
	o := colluders(density, 0.5)
	t.Logf("%.0f to a disc: %d of 25 connected; %.1f%% of pairs are neighbours", density, connected(density), o.neighbors)
	t.Logf("  64 colluders: %.1f%% good, %.1f%% with neighbours; %.0f%% of pairs served in 40 attempts, %.0f%% in 100",
		o.good, o.ofAllPairs(), o.within40, o.within100)
	return o
}

func TestThePapersDensityCannotGiveItsFigures(t *testing.T) {
	if count := connected(eightToADisc); count > 15 {
		t.Errorf("%d of 25 graphs are connected with 8 nodes to a disc", count)
	}
	for _, density := range []float64{eightToADisc, eightToASquare} {
		// The paper has 95% within 40 attempts, and with nine Sybil attackers fewer good routes than neighbours alone would give.
		if many := report(t, density); many.within40 > 80 || many.neighbors < 3 {
			t.Errorf("%.0f nodes to a disc may be the paper's after all", density)
		}
	}
}

func TestTheDensityThatGivesTenPercentGivesThePapersOtherFigures(t *testing.T) {
	many, oneSybil, nineSybils := report(t, fittedDensity), sybils(fittedDensity, 1).good, sybils(fittedDensity, 3).good
	t.Logf("  64 identities each: %.1f%% good with one attacker, %.1f%% with nine", oneSybil, nineSybils)
	few, most := colluders(fittedDensity, 0.1).good, colluders(fittedDensity, 0.9).good
	t.Logf("  %.1f%% good if a tenth of the links are faked, and %.1f%% if nine tenths are", few, most)
	for _, c := range []struct {
		what            string
		got, least, top float64
	}{
		{"good routes, published about 10%", many.good, 8, 12},
		{"pairs served in 40 attempts, published 95%", many.within40, 88, 99},
		{"pairs served in 100, published over 99%", many.within100, 97, 100},
		{"good routes with one Sybil attacker, published 60%", oneSybil, 50, 70},
		{"with nine, published 3%", nineSybils, 0.3, 4},
	} {
		if c.got < c.least || math.Round(c.got) > c.top {
			t.Errorf("%s: %.1f, want %v to %v", c.what, c.got, c.least, c.top)
		}
	}
	if few <= many.good || most <= many.good {
		t.Error("attackers should do most harm by faking about half of the links")
	}
}
