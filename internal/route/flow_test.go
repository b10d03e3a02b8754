package route_test

import (
	"fmt"
	"slices"
	"testing"

	"castor/internal/link/linktest"
	"castor/internal/route"
)

func TestAFlowHasOneOpinionOfEachWay(t *testing.T) {
	var hops []*route.NextHop
	links := linktest.New(t, "a", "a", "b").All()
	for _, n := range slices.Concat(links, links) {
		if route.HopFor(linktest.Start, &hops, n).Link != n {
			t.Error("the opinion is of another link")
		}
	}
	if len(hops) != len(links) {
		t.Errorf("%d opinions of %d ways", len(hops), len(links))
	}
}

func TestAFullFlowForgetsADepartedHopOrElseTheLeastReliable(t *testing.T) {
	const now, worst, departed = linktest.Start, 5, 9
	var names []string
	for i := range route.MaxHops + 2 {
		names = append(names, fmt.Sprint("n", i))
	}
	table := linktest.New(t, names...)
	links := slices.Clone(table.All())
	var hops []*route.NextHop
	for i, n := range links[:route.MaxHops] {
		route.HopFor(now, &hops, n).Reliability.Delivered(0.8, i != worst)
	}
	knows := func(i int) bool {
		return slices.ContainsFunc(hops, func(h *route.NextHop) bool { return h.Link == links[i] })
	}
	table.Remove(now, links[departed])
	route.HopFor(now, &hops, links[route.MaxHops]).Reliability.Delivered(0.8, true)
	if knows(departed) || !knows(worst) {
		t.Error("the departed hop was not the first to go")
	}
	if route.HopFor(now, &hops, links[route.MaxHops+1]); knows(worst) || len(hops) != route.MaxHops {
		t.Errorf("of %d hops, the least reliable is one: %t", len(hops), knows(worst))
	}
}
