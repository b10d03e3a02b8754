package sprout

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"castor/internal/sim/mobility"
	"castor/internal/sim/protocol/rival"
)

const honestNodes = 200

func hostile(node rival.Addr) bool { return node >= honestNodes }

// field is the paper's graph (section V): honest nodes at random, and attackers on a grid.
type field struct {
	// density is the honest nodes in the disc that a radio covers.
	density              float64
	gridSide, identities int
	// fakeLinks is the share that attackers announce of the links that they could fake.
	// One of several identities announces only that share of its true links, too.
	fakeLinks float64
}

func (f field) draw(dice *rand.Rand) *graph {
	side := math.Sqrt(honestNodes * math.Pi / f.density)
	var places []mobility.Point
	for range honestNodes {
		places = append(places, mobility.Anywhere(dice, side))
	}
	for i := range f.gridSide * f.gridSide {
		cell := side / float64(f.gridSide)
		place := mobility.Point{X: (float64(i%f.gridSide) + 0.5) * cell, Y: (float64(i/f.gridSide) + 0.5) * cell}
		places = append(places, slices.Repeat([]mobility.Point{place}, f.identities)...)
	}
	g := newGraph()
	for a := range rival.Addr(honestNodes) {
		inRange := func(p mobility.Point) bool { return p.Distance(places[a]) <= 1 }
		exposed := slices.ContainsFunc(places[honestNodes:], inRange)
		for b := a + 1; int(b) < len(places); b++ {
			if inRange(places[b]) && (!hostile(b) || f.identities == 1) || hostile(b) && exposed && dice.Float64() < f.fakeLinks {
				g.apply(update{rival.Between(a, b), 1})
			}
		}
	}
	return g
}

func TestRoutesFollowLinksAndHaveNoShortcuts(t *testing.T) {
	dice := rand.New(rand.NewPCG(1, 1))
	g := field{density: 8, gridSide: 2, identities: 1, fakeLinks: 0.5}.draw(dice)
	for to := rival.Addr(1); to < honestNodes; to++ {
		route := g.generate(dice, 0, to)
		for i, a := range route {
			for j, b := range route[i+1:] {
				if g.latest(rival.Between(a, b)).up() != (j == 0) {
					t.Fatalf("%v skips a node or lacks a link between %d and %d", route, a, b)
				}
			}
		}
		if g.latest(rival.Between(0, to)).up() && len(route) != 2 {
			t.Errorf("the route to a neighbour is %v", route)
		}
	}
}
