package adaptive

import (
	"slices"
	"testing"
	"time"

	"castor/internal/ratelimit"
	"castor/internal/route"
	"castor/internal/route/routetest"
	"castor/internal/wire"
)

func TestANewFlowFloodsOnceAndItsOtherPKTsWait(t *testing.T) {
	f := newBench(t, many).Open(self, "far")
	flood := f.Send().Expect(route.NoRouteYet, everyone).ExpectFlags(wire.Flood)
	if p := f.Send().Expect(route.FloodNotDue); p.Decision.Timeout == 0 || p.Searches || !flood.Searches {
		t.Errorf("the second PKT waits %v; it searches: %t, and the flood does: %t", p.Decision.Timeout, p.Searches, flood.Searches)
	}
	flood.ACKFrom("a")
	f.Send().Expect(route.UntrustedHop, "a")
}

func TestNoFloodIsSentToANeighbourOrToNobody(t *testing.T) {
	f := newBench(t, with(many, "far")).Open(self, "far")
	f.Send().Expect(route.ToDestination, "far").ACKFrom("far").After(time.Hour)
	f.Send().Expect(route.ToDestination, "far")
	newBench(t, nil).Open(self, "far").Send().Expect(route.FloodNotDue)
}

func TestANewFlowWhoseFloodIsNotDueTriesItsRestingHop(t *testing.T) {
	f := newBench(t, with(many, "far")).Open(self, "far")
	f.Send().TimeOut()
	f.Send().Expect(route.NoRouteYet, everyone)
	f.Send().Expect(route.RepairRefused, "far")
}

func TestASourceFloodsAfterThreeRoundsOfTimeouts(t *testing.T) {
	f := sourceTrusting(newBench(t, many), "a")
	for range 3 {
		f.Send().ExpectFlags(0).TimeOut()
	}
	f.Send().Expect(route.RepairFailed, everyone).ExpectFlags(wire.Flood)
}

func TestAPacketThatIsLostAgainAndAgainIsFloodedInACalmMesh(t *testing.T) {
	b := newBench(t, many)
	f := sourceTrusting(b, "a")
	f.Attempt(route.Attempt{Earlier: 2}).Expect(route.TrustedHop, "a")
	b.Limiter.NoteFlood(b.Now, 1)
	f.Attempt(route.Attempt{Earlier: 3}).Expect(route.TrustedHop, "a").After(time.Second)
	f.Attempt(route.Attempt{Earlier: 3}).Expect(route.LostAgain, everyone)
}

func TestTheGapBetweenFloodsDoublesWhileTheyFail(t *testing.T) {
	const timeout = 100 * ms
	f := newBench(t, many, func(p *Policy) { p.FloodTimeout = timeout }).Open(self, "far")
	f.Send().After(499 * ms)
	f.Send().Expect(route.FloodNotDue).After(ms)
	for _, gap := range []time.Duration{time.Second, 2 * time.Second, 2 * time.Second} {
		f.Send().Expect(route.NoRouteYet, everyone).TimeOut().After(gap - timeout - ms)
		f.Send().Expect(route.FloodNotDue).After(ms)
	}
	f.Send().TimeOut()
	f.Discovery.Revive()
	f.Send().Expect(route.NoRouteYet, everyone)
	f.Discovery.Revive() // no flood has failed since
	f.Send().Expect(route.FloodNotDue)
}

func TestOnlyANewFlowGivesNoWayToOthersFloods(t *testing.T) {
	b := newBench(t, many)
	f := sourceTrusting(b, "a")
	for range 3 {
		f.Send().TimeOut()
	}
	b.Limiter.NoteFlood(b.Now, 6)
	f.Send().ExpectFlags(0)
	fresh := b.Open(self, "other")
	fresh.Send().Expect(route.NoRouteYet, everyone).After(500 * ms)
	fresh.Send().Expect(route.NoRouteYet, everyone).After(2 * time.Second)
	f.Send().Expect(route.RepairFailed, everyone)
}

func TestEveryFifthVainFloodIsThoroughAndInACalmMeshTheSecond(t *testing.T) {
	for othersFloods, want := range map[int]string{0: ".T..T....T", 6: "....T....T"} {
		b := newBench(t, many)
		f, got := b.Open(self, "far"), ""
		for range len(want) {
			b.Limiter.NoteFlood(b.Now, othersFloods)
			p := f.Send().Expect(route.NoRouteYet, everyone).TimeOut().After(5 * time.Second)
			got += map[wire.Flags]string{0: ".", wire.Thorough: "T"}[p.Flags&wire.Thorough]
		}
		expect(t, "the thorough floods", got, want)
	}
}

func TestASourceKeepsWithinItsAllowanceAndAnACKPaysAFloodBack(t *testing.T) {
	b := newBench(t, many)
	var last *routetest.PKT
	for range 12 {
		last = b.Open(self, "far").Send().Expect(route.NoRouteYet, everyone)
	}
	b.Open(self, "far").Send().Expect(route.FloodNotDue)
	b.ExpectRefusal(ratelimit.UnansweredFloods)
	last.ACKFrom("a")
	b.Open(self, "far").Send().Expect(route.NoRouteYet, everyone)
}

func TestAFlowWhoseFloodsHaveAllFailedLosesItsSeniority(t *testing.T) {
	b := newBench(t, many)
	senior := b.Open(self, "far")
	senior.Send().TimeOut()
	for range 12 {
		b.Limiter.AdmitOwnFlood(b.Now, &ratelimit.FlowAccount{Rank: 9}, ratelimit.Untried)
	}
	b.Open(self, "other").Send().Expect(route.NoRouteYet, everyone)
	senior.Send().Expect(route.FloodNotDue)
}

func TestUnansweredFloodsDoubleTheWayThatAFlowGivesToOthers(t *testing.T) {
	b := newBench(t, many)
	f := sourceTrusting(b, "a")
	var gaps []int
	for last := b.Now; len(gaps) < 5; b.Wait(100 * ms) {
		b.Limiter.NoteFlood(b.Now, 6)
		p := f.Send()
		if p.IsFlood() {
			gaps, last = append(gaps, int(b.Now.Sub(last).Seconds()/6)), b.Now
		}
		p.TimeOut()
	}
	if !slices.Equal(gaps[1:], []int{2, 4, 4, 4}) {
		t.Errorf("the floods are %v times 6 s apart", gaps)
	}
}

func TestAWorkingFlowExploresEveryThirtySecondsIfTheMeshIsQuiet(t *testing.T) {
	b := newBench(t, many)
	f := sourceTrusting(b, "a")
	b.Wait(26 * time.Second)
	f.Send().Expect(route.TrustedHop, "a").After(time.Second)
	b.Limiter.NoteFlood(b.Now, 1)
	b.Wait(1500 * ms)
	f.Send().Expect(route.TrustedHop, "a").After(500 * ms)
	f.Send().Expect(route.Explore, everyone).ExpectFlags(wire.Flood)
}
