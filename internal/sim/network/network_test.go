package network_test

import (
	"math"
	"testing"

	"castor/internal/sim/dice"
	"castor/internal/sim/engine"
	"castor/internal/sim/network"
	"castor/internal/sim/scenario"
	"castor/internal/sim/topology"
)

func build(t *testing.T, s *scenario.Scenario, seed dice.Seed) *network.Network {
	n, err := network.New(s, nil, seed, engine.Builtin)
	if err != nil {
		t.Fatal(err)
	}
	return n
}

func TestTableIHasTenNeighboursOnAverage(t *testing.T) {
	const seeds = 30
	s, links := scenario.Default(), 0
	for seed := range dice.Seed(seeds) {
		n := build(t, &s, seed)
		for station := range s.Nodes {
			for _, signal := range n.Channel.Reach(0, station, nil) {
				links += int(signal.Quality)
			}
		}
	}
	if mean := float64(links) / seeds / float64(s.Nodes); math.Abs(mean-10) > 0.25 {
		t.Errorf("%.2f neighbours on average", mean)
	}
}

func TestAPathNeedsUsableNodesAndLinksBothWays(t *testing.T) {
	s := scenario.Default()
	s.Nodes, s.Graph = 4, &topology.Graph{Names: []string{"a", "b", "c", "d"}, Links: []topology.Link{
		{A: 0, B: 1, Forward: 1, Back: 1}, {A: 1, B: 2, Forward: 0.2, Back: 0.2}, {A: 2, B: 3, Forward: 1},
	}}
	n := build(t, &s, 1)
	for _, c := range []struct {
		to, without int
		want        bool
	}{{2, 3, true}, {2, 1, false}, {2, 0, false}, {2, 2, false}, {3, -1, false}} {
		n.Usable = func(node int) bool { return node != c.without }
		if got := n.Reachable(0)[c.to]; got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}
