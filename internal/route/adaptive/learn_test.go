package adaptive

import (
	"testing"

	"castor/internal/route"
	"castor/internal/route/routetest"
	"castor/internal/wire"
)

func TestAllWhoUnicastAPKTAreOwedItsACK(t *testing.T) {
	relayTrusting(newBench(t, many), "a").Unicast("up").Copied("b", false).Repeated("c").Copied("d", false).ExpectOwed("up", "b", "d")
}

func TestOfThoseWhoBroadcastAPKTTheFirstTwoAreOwedItsACK(t *testing.T) {
	b := newBench(t, many)
	p := b.Open("source", "far").Flood("up", 0).Repeated("a", "b").ExpectOwed("up", "a")
	expect(t, "a copy that was not remembered is owed", p.Flow.Route.OwesACK(&p.PKT, route.Copy{From: b.Links.Neighbor("f")}), false)
}

func TestAnEchoOfThisNodesBroadcastIsOwedNoACK(t *testing.T) {
	newBench(t, many).Open("source", "far").Flood("up", 0).EndDelay(route.None).Repeated("a").ExpectOwed("up")
}

func TestTheACKOfAScoutOrAGraftGoesBackOnlyTheFirstWay(t *testing.T) {
	f := newBench(t, many).Open("source", "far")
	f.Flood("up", wire.Graft).Repeated("a").ExpectOwed("up")
	f.Arrive(routetest.Arrival{From: "up", Flags: wire.Scout}).Copied("a", false).ExpectOwed("up")
}

func TestAnACKIsBroadcastForAThoroughFloodOrAmongFewNeighbours(t *testing.T) {
	for name, c := range map[string]struct {
		neighbors []string
		flags     wire.Flags
		want      bool
	}{
		"a flood among many":       {many, wire.Flood, false},
		"a thorough one":           {many, wire.Flood | wire.Thorough, true},
		"a flood among few":        {few, wire.Flood, true},
		"a graft among few":        {few, wire.Flood | wire.Graft, false},
		"a local repair among few": {few, 0, false},
	} {
		p := newBench(t, c.neighbors).Open("source", "far").Arrive(routetest.Arrival{From: "up", Flags: c.flags, Reach: 1})
		if after, yes := p.Flow.Route.BroadcastsACK(&p.PKT); yes != c.want || yes != (after > 0) || after > 40*ms {
			t.Errorf("%s: the ACK is broadcast: %t, after %v", name, yes, after)
		}
	}
}

func TestAnACKThatAnyoneCouldHaveRepeatedIsNotCredited(t *testing.T) {
	b := newBench(t, many)
	f := relayTrusting(b, "a")
	unicast, sent, waiting, thorough := f.Unicast("up"), f.Flood("up", 0).EndDelay(route.None), f.Flood("up", 0), f.Flood("up", wire.Thorough)
	for name, c := range map[string]struct {
		p                 *routetest.PKT
		from              string
		byBroadcast, want bool
	}{
		"a unicast's, by unicast":            {unicast, "a", false, true},
		"a unicast's, by broadcast":          {unicast, "a", true, false},
		"a broadcast's":                      {sent, "b", true, true},
		"a broadcast's, from upstream":       {sent, "up", false, false},
		"that of a broadcast yet to be made": {waiting, "b", false, false},
		"a thorough flood's, from upstream":  {thorough, "up", true, true},
	} {
		expect(t, name, f.Route.Credits(&c.p.PKT, b.Links.Neighbor(c.from), c.byBroadcast), c.want)
	}
}
