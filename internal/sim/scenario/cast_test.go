package scenario_test

import (
	"maps"
	"slices"
	"testing"

	"castor/internal/sim/dice"
	"castor/internal/sim/scenario"
)

func changed(t *testing.T, name string, changes ...string) *scenario.Scenario {
	t.Helper()
	s, err := scenario.Load(name)
	for _, change := range changes {
		if err == nil {
			err = s.Set(change)
		}
	}
	if err == nil {
		err = s.Resolve()
	}
	if err != nil {
		t.Fatal(err)
	}
	return &s
}

func TestEachPatternHasItsFlowsAmongHonestNodes(t *testing.T) {
	// 20 of the 25 nodes are honest.
	for traffic, want := range map[string]struct{ flows, sources, destinations int }{
		`{pattern="flows",flows=3}`:          {3, 3, 3},
		`{pattern="calls",flows=3}`:          {6, 6, 6},
		`{pattern="gateway",gateways=4}`:     {16, 16, 4},
		`{pattern="all-to-all"}`:             {380, 20, 20},
		`{pattern="positions"}`:              {380, 20, 20},
		`{pattern="flows",flows=1000}`:       {1000, 20, 20},
		`{flows=100,group_size=9,rate=0.01}`: {900, 20, 20},
	} {
		s := changed(t, "table1", "nodes=25", "attack.blackhole.count=5", "traffic="+traffic)
		cast := s.Cast(1)
		attackers, sources, destinations := cast.Members[&s.Attack.Blackhole.Group], map[int]bool{}, map[int]bool{}
		for _, flow := range cast.Flows {
			sources[flow.Source], destinations[flow.Destination] = true, true
			if flow.Source == flow.Destination || slices.Contains(attackers, flow.Source) || slices.Contains(attackers, flow.Destination) {
				t.Errorf("%s: a flow %v, with the attackers %v", traffic, flow, attackers)
			}
		}
		if len(cast.Flows) != want.flows || len(sources) != want.sources || len(destinations) != want.destinations || len(attackers) != 5 {
			t.Errorf("%s: %d flows from %d nodes to %d, want %+v", traffic, len(cast.Flows), len(sources), len(destinations), want)
		}
		if got := s.PacketsPerSecond(); got != float64(want.flows)*s.Traffic.Rate {
			t.Errorf("%s: %v packets a second", traffic, got)
		}
	}
}

func TestNodesEndEquallyManyFlowsWhenThereAreTooFew(t *testing.T) {
	s := changed(t, "many-flows", "traffic.flows=100", "attack.blackhole.share=0.2")
	for seed := range dice.Seed(10) {
		ends := map[int]int{}
		for _, flow := range s.Cast(seed).Flows {
			ends[flow.Source]++
			ends[flow.Destination]++
		}
		if counts := slices.Sorted(maps.Values(ends)); len(counts) != 80 || counts[0] != 2 || counts[79] != 3 {
			t.Errorf("seed %d: nodes end %v flows", seed, counts)
		}
	}
}

func TestASurgeAddsFlowsAmongHonestNodesAndChangesNoOtherPart(t *testing.T) {
	calm, surging := changed(t, "many-flows", "attack.blackhole.share=0.2"), changed(t, "surge", "attack.blackhole.share=0.2")
	before, after := calm.Cast(1), surging.Cast(1)
	attackers := after.Members[&surging.Attack.Blackhole.Group]
	if len(after.Flows) != 200 || !slices.Equal(after.Flows[:25], before.Flows) || !slices.Equal(attackers, before.Members[&calm.Attack.Blackhole.Group]) {
		t.Fatalf("%v became %v", before, after)
	}
	for _, flow := range after.Flows {
		if flow.Source == flow.Destination || slices.Contains(attackers, flow.Source) || slices.Contains(attackers, flow.Destination) {
			t.Errorf("a flow %v, with the attackers %v", flow, attackers)
		}
	}
}

func TestEndsAreApartOrAsFarAsCanBe(t *testing.T) {
	for seed := range dice.Seed(20) {
		distance := func(changes ...string) (least float64) {
			s := changed(t, "g-call", changes...)
			paths, least := s.Paths(seed), s.Side*2
			for _, flow := range s.Cast(seed).Flows {
				least = min(least, paths[flow.Source].At(0).Distance(paths[flow.Destination].At(0)))
			}
			return least
		}
		if three, farthest := distance("traffic.flows=3"), distance("traffic.apart=9000"); three < 300 || farthest < distance() {
			t.Errorf("seed %d: ends are %.0f m apart, and the farthest %.0f m", seed, three, farthest)
		}
	}
}

func TestSomeNodesCanBeRaspberryPis(t *testing.T) {
	pis := func(change string) (nodes []int) {
		for node, driver := range changed(t, "g-call", change).Drivers(1) {
			if driver == scenario.RaspberryPi {
				nodes = append(nodes, node)
			} else if driver != scenario.Mac80211 {
				t.Errorf("%s: node %d has the driver %q", change, node, driver)
			}
		}
		return nodes
	}
	all, some, named := pis("radio.driver=raspberry-pi"), pis("radio.raspberry-pi.share=0.4"), pis(`radio.raspberry-pi.nodes=["3","7"]`)
	if len(all) != 25 || len(some) != 10 || !slices.Equal(named, []int{3, 7}) {
		t.Errorf("got %v, %v and %v", all, some, named)
	}
}

func TestEachSeedHasACommunityOfItsOwn(t *testing.T) {
	s := changed(t, "community")
	if first := s.Links(1); len(first.Names) != s.Nodes || !slices.Equal(first.Links, s.Links(1).Links) || slices.Equal(first.Links, s.Links(2).Links) {
		t.Errorf("%d nodes, with the links %v", len(first.Names), first.Links)
	}
}
