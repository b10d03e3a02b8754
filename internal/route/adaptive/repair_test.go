package adaptive

import (
	"testing"
	"time"

	"castor/internal/base/mono"
	"castor/internal/ratelimit"
	"castor/internal/route"
	"castor/internal/route/routetest"
)

// raceCopy is the second copy of a race, which has no reach of its own.
func raceCopy(from string) routetest.Arrival { return routetest.Arrival{From: from} }

func TestARepairGoesBeyondTheNeighboursOnceASecondWhileAHopIsKnown(t *testing.T) {
	f := relayWithRestingHop(newBench(t, many, func(p *Policy) { p.Rest = time.Minute }))
	for i, want := range []uint8{2, 1, 2, 1} {
		p := f.Unicast("up").Expect(route.AllHopsRest, everyone).After(600 * ms)
		if p.Decision.Reach != want {
			t.Errorf("repair %d has a reach of %d", i, p.Decision.Reach)
		}
	}
}

func TestOnlyANodeOnTheRouteStartsARepair(t *testing.T) {
	b := newBench(t, many)
	f := relayTrusting(b, "a")
	b.Links.Break(b.Now, b.Links.Neighbor("a"))
	for range 2 { // with no hop at all, every repair goes the whole way
		expect(t, "the reach", f.Arrive(raceCopy("up")).Expect(route.NoHop, everyone).Decision.Reach, 2)
	}
	f.Arrive(raceCopy("b")).Expect(route.Nowhere).After(DefaultPolicy().OnRoute)
	expect(t, "stranded", f.Arrive(raceCopy("up")).Expect(route.Nowhere).Decision.Stranded, true)
	b.ExpectSteps([]route.Reason{route.OutOfReach}, route.OutOfReach, route.OutOfReach)
}

func TestANodeOffTheRoutePassesARepairOnWithTheReachThatIsLeft(t *testing.T) {
	f := newBench(t, many).Open("source", "far")
	expect(t, "the reach", f.Overhear("up", 1).Expect(route.NoHop, everyone).Decision.Reach, 1)
	f.Overhear("up", 0).Expect(route.Nowhere)
}

func TestASideBranchTakesNoRestingHopUnlessNeighboursAreFew(t *testing.T) {
	relayWithRestingHop(newBench(t, many)).Arrive(raceCopy("b")).Expect(route.Nowhere)
	relayWithRestingHop(newBench(t, few)).Arrive(raceCopy("b")).Expect(route.RepairRefused, "a")
}

func TestNoRepairIsMadeThatNobodyNewWouldHear(t *testing.T) {
	newBench(t, []string{"up"}).Open("source", "far").Unicast("up").Expect(route.Nowhere)
}

func TestAFlowThatHasHadItsRepairsFallsBackOnItsBestHop(t *testing.T) {
	b := newBench(t, many)
	f := relayWithRestingHop(b)
	for range ratelimit.DefaultPolicy().FlowRepairs.Burst {
		f.Unicast("up").Expect(route.AllHopsRest, everyone)
	}
	f.Unicast("up").Expect(route.RepairRefused, "a")
	b.ExpectRefusal(ratelimit.FlowRepairs)
	expect(t, "a twin is repeated", f.Route.RepeatsTwin(b.Now, f.Upstream.Account), false)
	expect(t, "another flow's twin is", b.Open("source", "far").Route.RepeatsTwin(b.Now, f.Upstream.Account), true)
}

func TestABystanderHelpsWithFewRepairsButANodeThatCarriesTheFlowWithAll(t *testing.T) {
	b := newBench(t, many)
	carried, other := relayTrusting(b, "a"), b.Open("source", "far")
	for range 20 { // these end here, and so cost nothing
		other.Overhear("up", 0)
	}
	for range ratelimit.DefaultPolicy().Bystander.Burst {
		other.Overhear("up", 1).Expect(route.NoHop, everyone)
	}
	other.Overhear("up", 1).Expect(route.Nowhere)
	b.ExpectRefusal(ratelimit.Bystander)
	for range 20 {
		carried.Overhear("up", 1).Expect(route.TrustedHop, "a")
	}
}

func TestUnsignedPKTsFromOffAWorkingRouteArePaidFor(t *testing.T) {
	b := newBench(t, many)
	f := relayTrusting(b, "a")
	for range ratelimit.DefaultPolicy().NeighborRepairs.Burst {
		f.Unicast("b").Expect(route.TrustedHop, "a")
	}
	f.Unicast("b").Expect(route.Nowhere)
	b.ExpectRefusal(ratelimit.NeighborRepairs)
	f.Arrive(routetest.Arrival{From: "b", Signed: true}).Expect(route.TrustedHop, "a")
	b.Wait(strayWithin) // the route may have moved
	for range 50 {
		f.Unicast("b").Expect(route.TrustedHop, "a")
	}
}

func TestOnlyAnACKFromAnotherNodeForAPKTWithoutTwinsEarnsAllowance(t *testing.T) {
	for name, c := range map[string]struct {
		end  func(*routetest.PKT)
		want int
	}{
		"acknowledged":        {func(p *routetest.PKT) { p.ACKFrom("a", "b") }, 20},
		"lost":                {func(p *routetest.PKT) { p.TimeOut() }, 5},
		"acknowledged itself": {func(p *routetest.PKT) { p.ACKFrom("up") }, 5},
		"with a twin":         {func(p *routetest.PKT) { p.Twins = 1; p.ACKFrom("a") }, 5},
	} {
		b := newBench(t, few)
		c.end(b.Open("source", "far").Unicast("up").Expect(route.NoHop, everyone))
		drain := func(after time.Duration) (count int) {
			for b.Wait(after); b.Limiter.AdmitBroadcast(b.Now, b.Links.Neighbor("up").Account) == ratelimit.Admitted; {
				count++
			}
			return count
		}
		drain(time.Minute)
		expect(t, name+": broadcasts in 2 s", drain(2*time.Second), c.want)
	}
}

func TestShynessStartsWithTheSecondRoundOfMissesAndDoubles(t *testing.T) {
	var r repair
	for i, want := range []time.Duration{0, 500 * ms, time.Second, 2 * time.Second, 2 * time.Second} {
		sentAt := mono.Time(i) * mono.Time(time.Minute)
		now := sentAt.Add(time.Second)
		r.miss(now, sentAt, 500*ms)
		r.miss(now, sentAt, 500*ms) // of the same round
		expect(t, "shy for", max(r.shyUntil.Sub(now), 0), want)
	}
}

func TestAUnicastsACKEndsShyness(t *testing.T) {
	f := relayTrusting(newBench(t, many), "a")
	slow := f.Unicast("up")
	f.Unicast("up").TimeOut()
	f.Unicast("up").TimeOut()
	f.Unicast("up").Expect(route.HopsKeepFailing, everyone)
	slow.ACKFrom("a")
	f.Unicast("up").Expect(route.UntrustedHop, "a")
}

func TestAShyNodeStillUsesATrustedHop(t *testing.T) {
	f := relayTrusting(newBench(t, many), "a")
	f.Unicast("up").TimeOut()
	f.Flood("up", 0).ACKFrom("b")
	f.Unicast("a").Expect(route.UntrustedHop, "b").TimeOut()
	f.Unicast("up").Expect(route.TrustedHop, "a")
}

func TestANodeOnTheRouteCarriesOnARepairWhoseReachIsUsedUp(t *testing.T) {
	b := newBench(t, many)
	f := relayTrusting(b, "a")
	b.Links.Break(b.Now, b.Links.Neighbor("a"))
	f.Overhear("b", 0).Expect(route.NoHop, everyone)
}

func TestANodeThatHasNotLatelyCarriedTheFlowIsABystander(t *testing.T) {
	b := newBench(t, many)
	f := relayTrusting(b, "a")
	b.Wait(DefaultPolicy().OnRoute)
	for range ratelimit.DefaultPolicy().Bystander.Burst {
		f.Overhear("up", 1).Expect(route.TrustedHop, "a")
	}
	f.Overhear("up", 1).Expect(route.Nowhere)
}

func TestBroadcastsFromOffTheRouteArePaidForEvenAfterASilence(t *testing.T) {
	b := newBench(t, many)
	f := relayTrusting(b, "a")
	b.Wait(strayWithin)
	for range ratelimit.DefaultPolicy().NeighborRepairs.Burst {
		f.Overhear("b", 1).Expect(route.TrustedHop, "a")
	}
	f.Overhear("b", 1).Expect(route.Nowhere)
}
