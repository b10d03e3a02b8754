package paper

import (
	"math"
	"testing"
	"time"

	"castor/internal/link/linktest"
	"castor/internal/ratelimit"
	"castor/internal/route"
	"castor/internal/route/routetest"
)

// The numbers in these tests are the report's, and on purpose not the package's constants.

const everyone = routetest.Everyone

func newBench(t *testing.T) *routetest.Bench {
	t.Helper()
	limits := ratelimit.Policy{NeighborRepairs: Limiter, Floods: ratelimit.DefaultPolicy().Floods}
	return routetest.New(t, DefaultPolicy().New, limits, "up", "a", "b", "c")
}

// sendUntil returns the source's next PKT that chance sends in the given way.
func sendUntil(t *testing.T, f *routetest.Flow, why route.Reason) *routetest.PKT {
	t.Helper()
	for range 100_000 {
		if p := f.Send(); p.Decision.Why == why {
			return p
		}
	}
	t.Fatalf("never %q", why)
	return nil
}

func estimate(f *routetest.Flow, name string) float64 {
	for _, h := range f.Route.(*flow).hops {
		if h.Link.Certificate.Name == name {
			return h.Reliability.Value()
		}
	}
	return 0
}

const trials = 20_000

// shares counts where a source's PKTs would go.
func shares(b *routetest.Bench, f *routetest.Flow) map[string]int {
	counts := map[string]int{}
	for range trials {
		if plan := f.Discovery.Plan(b.Now, route.Attempt{}); plan.Broadcast {
			counts[everyone]++
		} else {
			counts[plan.Hops[0].Next().Link.Certificate.Name]++
		}
	}
	return counts
}

// likely reports whether a count is within four standard deviations of what a chance would give.
func likely(count int, chance float64) bool {
	return math.Abs(float64(count)-trials*chance) <= 4*math.Sqrt(trials*chance*(1-chance))
}

func TestTheChanceOfABroadcastIsEToTheMinusGammaP(t *testing.T) {
	b := newBench(t)
	f := b.Open(linktest.Self, "far")
	// The estimate starts at 0, rises with an ACK, and falls with each timeout.
	for step := range 7 {
		p := estimate(f, "a")
		if got, want := shares(b, f)[everyone], math.Exp(-8*p); !likely(got, want) {
			t.Errorf("at p = %.3f, %d of %d PKTs are broadcast, want a share of %.4f", p, got, trials, want)
		}
		if step == 0 {
			f.Send().Expect(route.LeftToChance, everyone).ACKFrom("a")
		} else {
			sendUntil(t, f, route.MostReliable).TimeOut()
		}
	}
}

func TestOnlyTheMostReliableUsableNeighbourGetsUnicasts(t *testing.T) {
	b := newBench(t)
	f := b.Open(linktest.Self, "far")
	// The best is neither the first known nor the last.
	first, second, third := f.Send(), f.Send(), f.Send()
	first.ACKFrom("a", "b", "c")
	second.ACKFrom("b")
	third.ACKFrom("b")
	if got := shares(b, f); got["a"]+got["c"] > 0 {
		t.Errorf("the PKTs go to %v", got)
	}
	b.Links.Break(b.Now, b.Links.Neighbor("b"))
	if got := shares(b, f); got["b"]+got["c"] > 0 || !likely(got[everyone], math.Exp(-8*estimate(f, "a"))) {
		t.Errorf("without b, the PKTs go to %v", got)
	}
}

func TestTiesAreBrokenUniformly(t *testing.T) {
	b := newBench(t)
	f := b.Open(linktest.Self, "far")
	for _, name := range []string{"a", "b", "c"} {
		sendUntil(t, f, route.LeftToChance).ACKFrom(name)
	}
	got, each := shares(b, f), (1-math.Exp(-8*estimate(f, "a")))/3
	if !likely(got["a"], each) || !likely(got["b"], each) || !likely(got["c"], each) {
		t.Errorf("the PKTs go to %v", got)
	}
}

func TestEachOutcomeUpdatesTheEstimatorsThatTheReportNames(t *testing.T) {
	b := newBench(t)
	f := b.Open(linktest.Self, "far")
	// With delta 0.8, (alpha, beta) goes from (0, 1) to (1, 0.8), (1.8, 0.64), and after a loss (1.44, 1.512).
	const once, twice, thenLost = 1 / 1.8, 1.8 / 2.44, 1.44 / 2.952
	expect := func(after string, wantA, wantB float64) {
		t.Helper()
		if gotA, gotB := estimate(f, "a"), estimate(f, "b"); math.Abs(gotA-wantA)+math.Abs(gotB-wantB) > 1e-9 {
			t.Fatalf("after %s, a rates %.4f and b %.4f, want %.4f and %.4f", after, gotA, gotB, wantA, wantB)
		}
	}
	p := f.Send().ACKFrom("a")
	expect("a broadcast's first ACK", once, 0)
	p.ACKFrom("b")
	expect("its second ACK", once, once/2)
	sendUntil(t, f, route.LeftToChance).TimeOut()
	expect("a broadcast's timeout", once, once/2)
	sendUntil(t, f, route.MostReliable).Expect(route.MostReliable, "a").ACKFrom("a")
	expect("a unicast's ACK", twice, once/2)
	sendUntil(t, f, route.MostReliable).TimeOut()
	expect("a unicast's timeout", thenLost, once/2)
}

func TestNoFlowLearnsFromAnother(t *testing.T) {
	b := newBench(t)
	b.Open(linktest.Self, "far").Send().ACKFrom("a")
	if got := shares(b, b.Open(linktest.Self, "far")); got[everyone] != trials {
		t.Errorf("a new flow's PKTs go to %v", got)
	}
}

func TestEveryPKTWaitsTACK(t *testing.T) {
	f := newBench(t).Open(linktest.Self, "far")
	broadcast := f.Send().ACKFrom("a")
	unicast := sendUntil(t, f, route.MostReliable)
	if broadcast.Decision.Timeout != 500*time.Millisecond || unicast.Decision.Timeout != 500*time.Millisecond {
		t.Errorf("a broadcast waits %v, and a unicast %v", broadcast.Decision.Timeout, unicast.Decision.Timeout)
	}
}

func TestTheFirstACKIsBroadcastAndALaterCopyGetsItsOwn(t *testing.T) {
	f := newBench(t).Open("source", "far")
	p := f.Unicast("up").Repeated("b").ACKFrom("a").Repeated("c").ExpectOwed("c")
	if after, yes := f.Route.BroadcastsACK(&p.PKT); !yes || after <= 0 || after > DefaultPolicy().Jitter/2 {
		t.Errorf("a broadcast's ACK is broadcast: %t, after %v", yes, after)
	}
	p = f.Unicast("up").Expect(route.MostReliable, "a").ACKFrom("a").ExpectOwed()
	if after, yes := f.Route.BroadcastsACK(&p.PKT); !yes || after != 0 {
		t.Errorf("a unicast's ACK is broadcast: %t, after %v", yes, after)
	}
	if !f.Route.Credits(&p.PKT, p.Unicasts[0].Hop.Next().Link, true) {
		t.Error("an ACK that was broadcast is not credited")
	}
}

func TestNoBroadcastIsSuppressed(t *testing.T) {
	p := newBench(t).Open("source", "far").Overhear("up", 2).Expect(route.LeftToChance, everyone)
	if wait := p.BroadcastAt.Sub(p.SentAt); wait > DefaultPolicy().Jitter {
		t.Errorf("the broadcast waits %v", wait)
	}
	p.Repeated("a", "b").EndDelay(route.None).ExpectEscorts()
}

func TestABroadcastNeedsReachAndSomebodyToTell(t *testing.T) {
	newBench(t).Open("source", "far").Overhear("up", 0).Expect(route.Nowhere)
	routetest.New(t, DefaultPolicy().New, ratelimit.DefaultPolicy(), "up").Open("source", "far").Unicast("up").Expect(route.Nowhere)
}

func TestAFloodIsPassedOnWhateverRouteIsKnown(t *testing.T) {
	b := newBench(t)
	f := b.Open("source", "far")
	f.Flood("up", 0).ACKFrom("a")
	flood := f.Flood("up", 0).Expect(route.RelayFlood, everyone)
	lookup := b.Open("source", everyone).Flood("up", 0).Expect(route.RelayFlood, everyone)
	if flood.Decision.Timeout != TACK || lookup.Decision.Timeout != 0 || lookup.Payer != nil {
		t.Errorf("a flood waits %v for its ACK, and a lookup %v", flood.Decision.Timeout, lookup.Decision.Timeout)
	}
	for range ratelimit.DefaultPolicy().Floods.Origin.Burst {
		f.Flood("up", 0)
	}
	f.Flood("up", 0).Expect(route.Nowhere)
}
