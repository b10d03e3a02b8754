package adaptive

import (
	"testing"

	"castor/internal/route"
	"castor/internal/route/routetest"
	"castor/internal/wire"
)

// aRushes has "a" be first with five floods, which makes it a suspect among many.
func aRushes(b *routetest.Bench) {
	f := b.Open("other", "far")
	for range 5 {
		f.Flood("a", 0)
	}
}

func suspected(b *routetest.Bench, name string) bool {
	return b.Strategy.(*strategy).suspects(b.Links.Neighbor(name))
}

func TestANeighbourIsSuspectedForBeingFirstOrRightBehindAgainAndAgain(t *testing.T) {
	first := func(f *routetest.Flow) { f.Flood("a", 0) }
	for name, c := range map[string]struct {
		neighbors []string
		source    string
		each      func(*routetest.Flow)
		// after is how many floods make "a" a suspect. Zero is never.
		after int
	}{
		"first":                {many, "source", first, 5},
		"right behind another": {many, "source", func(f *routetest.Flow) { f.Flood("up", 0).After(11 * ms).Repeated("a") }, 3},
		"right behind ours":    {many, "source", func(f *routetest.Flow) { f.Flood("up", 0).EndDelay(route.None).After(17 * ms).Repeated("a") }, 3},
		"well behind":          {many, "source", func(f *routetest.Flow) { f.Flood("up", 0).After(12 * ms).Repeated("a") }, 0},
		"by unicast":           {many, "source", func(f *routetest.Flow) { f.Flood("up", 0).After(20*ms).Copied("a", false) }, 2},
		"a graft by unicast":   {many, "source", func(f *routetest.Flow) { f.Flood("up", wire.Graft).After(20*ms).Copied("a", false) }, 0},
		"first among few":      {few, "source", first, 0},
		"first with its own":   {many, "a", first, 0},
		"first with repairs":   {many, "source", func(f *routetest.Flow) { f.Overhear("a", 1) }, 0},
		"first with a group's": {many, "source", func(f *routetest.Flow) {
			f.Arrive(routetest.Arrival{From: "a", ByBroadcast: true, Flags: wire.Flood, Multicast: true})
		}, 0},
	} {
		b := newBench(t, c.neighbors)
		f, after := b.Open(c.source, "far"), 0
		for i := 1; i <= 10 && after == 0; i++ {
			if c.each(f); suspected(b, "a") {
				after = i
			}
		}
		expect(t, name, after, c.after)
	}
}

func TestSuspicionFadesWhenOthersComeFirstOrNobodyElseComes(t *testing.T) {
	for _, first := range []string{"up", "a"} {
		b := newBench(t, many)
		aRushes(b)
		b.Open("source", "far").Flood(first, 0).EndDelay(route.None)
		expect(t, "suspected after a flood that only "+first+" brought", suspected(b, "a"), false)
	}
}

func TestASuspectsCopyNeitherSuppressesOursNorUsesUpAnACK(t *testing.T) {
	b := newBench(t, many)
	aRushes(b)
	f := b.Open("source", "far")
	f.Flood("a", 0).Repeated("up").EndDelay(route.None)
	f.Flood("a", 0).Repeated("b", "c", "d").ExpectOwed("a", "b", "c").EndDelay(route.EnoughCopies)
	f.Flood("e", 0).Repeated("a").EndDelay(route.None)
}

func TestAFloodThatOnlyASuspectHasBroughtWaitsForAnotherCopy(t *testing.T) {
	b := newBench(t, many)
	aRushes(b)
	p := b.Open("source", "far").Flood("a", 0)
	if wait := p.BroadcastAt.Sub(b.Now); wait < 312*ms {
		t.Errorf("the flood waits %v", wait)
	}
	if wait := p.Repeated("up").BroadcastAt.Sub(b.Now); wait > 92*ms {
		t.Errorf("after a patient copy, it waits %v", wait)
	}
}

func TestASuspectWinsNoRaceThatItsRivalFinishesToo(t *testing.T) {
	b := newBench(t, many)
	f := relayWithCandidates(b, "a", "b")
	aRushes(b)
	f.Unicast("up").Expect(route.Race, "b", "a").ACKFrom("a", "b") // it may have overheard b's ACK
	f.Unicast("up").Expect(route.TrustedHop, "b")                  // and may not challenge a hop that has delivered
}

func TestOneTimeoutEndsASuspectsCleanRecord(t *testing.T) {
	b := newBench(t, many)
	f := relayTrusting(b, "a")
	aRushes(b)
	state := stateOf(f)
	expect(t, "it ranks as a suspect", state.standingOf(b.Now, state.current).suspect, false)
	f.Unicast("up").TimeOut()
	expect(t, "after a timeout", state.standingOf(b.Now, state.current).suspect, true)
}

func TestSourcesGiveWayToTheAirtimeOfAFloodThatIsUnicast(t *testing.T) {
	b := newBench(t, many)
	p := b.Open("source", "far").Flood("up", 0).After(20 * ms)
	expect(t, "in debt for a broadcast", b.Limiter.FloodDebt(b.Now) > 0, false)
	p.Copied("a", false).ExpectOwed("up")
	expect(t, "in debt for a unicast", b.Limiter.FloodDebt(b.Now) > 0, true)
}

func TestUnicastsOfAFloodThatWasNotAdmittedPutNobodyInDebt(t *testing.T) {
	b := newBench(t, many)
	b.Open("source", self).Arrive(routetest.Arrival{From: "a", Flags: wire.Flood}).Copied("b", false)
	f := b.Open("source", "far")
	for f.Flood("up", 0).Decision.Why == route.RelayFlood {
		continue
	}
	f.Arrive(routetest.Arrival{From: "a", Flags: wire.Flood}).Expect(route.Nowhere).Copied("b", false)
	expect(t, "the debt", b.Limiter.FloodDebt(b.Now), 0)
}
