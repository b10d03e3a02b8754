package adaptive

import (
	"slices"
	"testing"
	"time"

	"castor/internal/route"
	"castor/internal/route/routetest"
	"castor/internal/wire"
)

var (
	groupCopy  = routetest.Arrival{From: "up", Reach: 2, Multicast: true}
	groupSends = route.Attempt{Multicast: true}
)

func groupFlood(from string) routetest.Arrival {
	return routetest.Arrival{From: from, ByBroadcast: true, Flags: wire.Flood, Multicast: true}
}

// siblingViaB returns a flow that carries the multicast of "source" by way of "b".
func siblingViaB(b *routetest.Bench) *routetest.Flow {
	f := relayWithCandidates(b, "b")
	f.Arrive(groupCopy).ACKFrom("b")
	return f
}

// member returns a flow of a source's multicast to which a has answered first, and then b.
func member(b *routetest.Bench, source string) *routetest.Flow {
	f := b.Open(source, "member")
	f.Arrive(groupFlood("up")).ACKFrom("a", "b")
	return f
}

func TestASiblingsHopRanksFirstButMustStillProveItself(t *testing.T) {
	b := newBench(t, many)
	siblingViaB(b)
	f := member(b, "source")
	f.Arrive(groupCopy).Expect(route.Race, "b", "a").ACKFrom("a", "b")
	f.Arrive(groupCopy).Expect(route.TrustedHop, "b").TimeOut() // no race is due against a shared hop
	f.Arrive(groupCopy).Expect(route.TrustedHop, "a")           // one that loses a PKT draws none
}

func TestOnlyAWorkingFlowOfTheSameSourcesMulticastDraws(t *testing.T) {
	for name, other := range map[string]func(*routetest.Bench){
		"of unicast":            func(b *routetest.Bench) { relayTrusting(b, "b") },
		"that is closed":        func(b *routetest.Bench) { siblingViaB(b).Route.Close() },
		"that has fallen idle":  func(b *routetest.Bench) { siblingViaB(b); b.Wait(siblingLife) },
		"whose copy had no ACK": func(b *routetest.Bench) { relayTrusting(b, "b").Arrive(groupCopy) },
		"whose hop is doubted": func(b *routetest.Bench) {
			f := siblingViaB(b)
			f.Arrive(groupCopy).TimeOut()
			f.Arrive(groupCopy).TimeOut()
		},
	} {
		t.Run("not one "+name, func(t *testing.T) {
			b := newBench(t, many)
			other(b)
			member(b, "source").Arrive(groupCopy).Expect(route.Race, "a", "b")
		})
	}
	b := newBench(t, many)
	siblingViaB(b)
	member(b, "other").Arrive(groupCopy).Expect(route.Race, "a", "b")

	b = newBench(t, many, func(p *Policy) { p.Share = false })
	siblingViaB(b)
	member(b, "source").Arrive(groupCopy).Expect(route.Race, "a", "b")
}

func TestSharingIsNotWorthASlowRoute(t *testing.T) {
	b := newBench(t, many)
	siblingViaB(b)
	f := member(b, "source")
	f.Arrive(groupCopy).Expect(route.Race, "b", "a").After(maxSharedTrip).ACKFrom("a", "b")
	f.Arrive(groupCopy).Expect(route.TrustedHop, "a")
}

func TestASourcesSiblingsAreBoundedAndLapsedOnesMakeRoom(t *testing.T) {
	b := newBench(t, few)
	join := func() bool {
		f := b.Open("source", self)
		f.Route.MulticastCame(b.Now)
		return stateOf(f).multicast(b.Now)
	}
	for i := range maxSiblings + 1 {
		expect(t, "joins", join(), i < maxSiblings)
	}
	b.Wait(siblingLife)
	expect(t, "joins later", join(), true)
	siblings := b.Strategy.(*strategy).siblings
	for _, all := range siblings {
		expect(t, "siblings", len(all), maxSiblings)
		for _, f := range slices.Clone(all) {
			f.Close()
			f.MulticastCame(b.Now) // as a late ACK would
		}
	}
	expect(t, "sources left", len(siblings), 0)
}

func TestASiblingDrawsOnlyWhileItsACKsKeepTheirPace(t *testing.T) {
	for gap, want := range map[time.Duration][]string{100 * ms: {"a", "b"}, 2 * time.Second: {"b", "a"}} {
		b := newBench(t, many)
		other := siblingViaB(b)
		b.Wait(gap)
		other.Arrive(groupCopy).ACKFrom("b").After(2 * time.Second)
		member(b, "source").Arrive(groupCopy).Expect(route.Race, want...)
	}
}

func TestTheHopThatAGraftFindsOutranksASiblings(t *testing.T) {
	b := newBench(t, many)
	siblingViaB(b)
	f := member(b, "source")
	f.Flood("up", wire.Graft).ExpectEscorts("b").ACKFrom("c", "a")
	f.Arrive(groupCopy).Expect(route.Race, "c", "b")
}

func TestAFloodThatComesAlongASiblingsRouteGoesOnAtOnce(t *testing.T) {
	b := newBench(t, many)
	siblingViaB(b)
	f := b.Open("source", "member")
	expect(t, "the broadcast", f.Arrive(groupFlood("up")).Broadcast, route.Sent)

	p := f.Arrive(groupFlood("c")).Repeated("d")
	expect(t, "off that route, it waits", p.BroadcastAt > b.Now, true)
	expect(t, "until", p.Repeated("up").BroadcastAt, b.Now)
	p.EndDelay(route.None).ExpectOwed("up", "d")
}

func TestAMemberIsTheEndOfASiblingsRoute(t *testing.T) {
	b := newBench(t, many)
	own := b.Open("source", self)
	own.Arrive(groupCopy)
	own.Route.MulticastCame(b.Now)
	expect(t, "the broadcast", b.Open("source", "member").Arrive(groupFlood("up")).Broadcast, route.Sent)
}

func TestASourceGraftsSoonAfterANewRouteAndThenMoreRarely(t *testing.T) {
	b := newBench(t, many)
	other, f := sourceTrusting(b, "b"), sourceTrusting(b, "a")
	var grafts []int
	for second := 3; second <= 25; second++ {
		other.Route.MulticastCame(b.Now)
		p := f.Attempt(groupSends)
		if p.IsFlood() {
			p.Expect(route.SeekSiblings, everyone).ExpectFlags(wire.Flood | wire.Graft).ExpectEscorts("b")
			grafts = append(grafts, second)
		}
		p.ACKFrom("a").After(time.Second)
	}
	if !slices.Equal(grafts, []int{4, 19}) {
		t.Errorf("it grafts %v seconds after its flood", grafts)
	}
}

func TestAFlowInTroubleFloodsInsteadOfGrafting(t *testing.T) {
	b := newBench(t, many)
	other, f := sourceTrusting(b, "b"), sourceTrusting(b, "a")
	other.Route.MulticastCame(b.Now)
	f.Attempt(groupSends).TimeOut()
	f.Attempt(route.Attempt{Multicast: true, Earlier: 3}).Expect(route.LostAgain, everyone).ExpectFlags(wire.Flood)
}
