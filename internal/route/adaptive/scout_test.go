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

var scoutFromUp = routetest.Arrival{From: "up", Flags: wire.Scout}

func TestOneScoutFollowsTheThirdVainFlood(t *testing.T) {
	for failed, want := range map[int]wire.Flags{1: 0, 2: wire.Scout} {
		f := newBench(t, many).Open(self, "far")
		for range failed {
			f.Send().TimeOut().After(time.Second)
		}
		f.Send().ACKFrom("a", "b", "c", "d")
		if p := f.Send().ExpectFlags(want); p.IsScout() {
			p.Expect(route.ScoutEverywhere, "a", "b", "c")
		}
		f.Send().ExpectFlags(0)
	}
}

func TestAScoutAddsNeighboursAtRandomButNoSuspectAndNotItsSender(t *testing.T) {
	b := newBench(t, many)
	f := relayWithCandidates(b, "a", "b")
	aRushes(b)
	var guessed []string
	for range 20 {
		p := f.Arrive(scoutFromUp).After(time.Minute / 12)
		if len(p.To) != 3 || len(slices.Compact(slices.Sorted(slices.Values(p.To)))) != 3 {
			t.Fatalf("the scout goes to %v", p.To)
		}
		guessed = append(guessed, p.To...)
	}
	slices.Sort(guessed)
	if guessed = slices.Compact(guessed); !slices.Equal(guessed, []string{"b", "c", "d", "e", "f"}) {
		t.Errorf("scouts go to %v", guessed)
	}
}

func TestACrowdedNodeSendsAScoutOnlyToHopsThatItKnows(t *testing.T) {
	b := newBench(t, with(many, "g", "h", "i", "j", "k", "l", "m", "n", "o"))
	relayWithCandidates(b, "a").Arrive(scoutFromUp).Expect(route.ScoutEverywhere, "a")
}

func TestNextToTheDestinationAScoutGoesOnlyThere(t *testing.T) {
	relayWithCandidates(newBench(t, with(many, "far")), "a", "b").Arrive(scoutFromUp).Expect(route.ScoutEverywhere, "far")
}

func TestTheHopThatDeliversAScoutIsTheRouteUntilItFails(t *testing.T) {
	f := relayWithCandidates(newBench(t, many), "a", "b", "c")
	for range 2 {
		f.Flood("up", 0).ACKFrom("a")
	}
	f.Arrive(scoutFromUp).Expect(route.ScoutEverywhere, "a", "b", "c").ACKFrom("c")
	f.Unicast("up").Expect(route.TrustedHop, "c").TimeOut()
	f.Unicast("up").Expect(route.Race, "a", "b")
}

func TestAScoutsACKClearsItsHopOfDebtAndOfEarlierPKTsLosses(t *testing.T) {
	b := newBench(t, many)
	f := relayWithCandidates(b, "a", "b", "c")
	f.Unicast("up").Expect(route.Race, "a", "b").TimeOut().After(time.Second)
	earlier := f.Unicast("up").Expect(route.Race, "c", "a")
	f.Arrive(scoutFromUp).ACKFrom("a")
	earlier.TimeOut()
	a := stateOf(f).hopFor(b.Now, b.Links.Neighbor("a"))
	expect(t, "the debt", a.debt, 0)
}

func TestNobodyIsBlamedForAScoutAndNoBranchIsReplaced(t *testing.T) {
	f := relayWithCandidates(newBench(t, many), "a", "b", "c")
	f.Arrive(scoutFromUp).TimeOut()
	f.Arrive(scoutFromUp).TimeOut()
	f.Unicast("up").Expect(route.Race, "a", "b")
	f.Arrive(scoutFromUp).RadioFails("a").Expect(route.Nowhere)
}

func TestAScoutWithoutATrailCountsAsFourFloods(t *testing.T) {
	b := newBench(t, few)
	f := b.Open("source", "far")
	for range ratelimit.DefaultPolicy().Floods.Origin.Burst / 4 {
		expect(t, "the reason", f.Arrive(scoutFromUp).Decision.Why, route.ScoutEverywhere)
	}
	f.Arrive(scoutFromUp).Expect(route.Nowhere)
	b.ExpectRefusal(ratelimit.OriginFloods)
	expect(t, "the mesh is quiet", b.Limiter.Quiet(b.Now), false)
}

func TestASourceChargesItselfForAScoutAsRelaysWill(t *testing.T) {
	b := newBench(t, few, func(p *Policy) { p.ScoutAfter, p.Explore = 1, 0 })
	f := b.Open(self, "far")
	f.Send().ACKFrom("a").After(time.Minute)
	f.Send().ExpectFlags(wire.Scout)
	left := 0
	for b.Limiter.AdmitOwnFlood(b.Now, new(ratelimit.FlowAccount), ratelimit.Proven) == ratelimit.Admitted {
		left++
	}
	expect(t, "floods left of 28", left, 24)
}
