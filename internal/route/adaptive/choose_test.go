package adaptive

import (
	"testing"
	"time"

	"castor/internal/route"
	"castor/internal/route/routetest"
)

func TestAHopIsTrustedOnlyForAUnicastsACK(t *testing.T) {
	f := newBench(t, many).Open("source", "far")
	f.Unicast("up").Expect(route.NoHop, everyone).ACKFrom("a")
	f.Flood("up", 0).ACKFrom("a")
	f.Unicast("up").Expect(route.UntrustedHop, "a").ACKFrom("a")
	f.Unicast("up").Expect(route.TrustedHop, "a")
}

func TestNoFlowInheritsAnothersTrust(t *testing.T) {
	b := newBench(t, many)
	relayTrusting(b, "a")
	b.Open("source", "far").Unicast("up").Expect(route.NoHop, everyone)
}

func TestAHopThatStopsDeliveringIsGivenUpStepByStep(t *testing.T) {
	f := relayTrusting(newBench(t, many), "a")
	f.Unicast("up").Expect(route.TrustedHop, "a").TimeOut()
	f.Unicast("up").Expect(route.TrustedHop, "a").TimeOut()
	f.Unicast("up").Expect(route.HopsKeepFailing, everyone).After(500 * ms)
	f.Unicast("up").Expect(route.UntrustedHop, "a").After(500 * ms) // the last search was too recent
	f.Unicast("up").Expect(route.HopKeepsLosing, everyone)
	f.Unicast("up").Expect(route.UntrustedHop, "a").TimeOut()
	f.Unicast("up").Expect(route.AllHopsRest, everyone)
}

func TestARestingHopIsUsedIfItIsTheOnlyWayAndHasAnsweredSince(t *testing.T) {
	f := relayWithRestingHop(newBench(t, few))
	f.Unicast("up").Expect(route.AllHopsRest, everyone).ACKFrom("a")
	f.Unicast("up").Expect(route.OnlyHop, "a")

	f = relayWithCandidates(newBench(t, few), "a", "b")
	f.Unicast("up").Expect(route.Race, "a", "b").TimeOut()
	f.Unicast("up").Expect(route.AllHopsRest, everyone).ACKFrom("a", "b")
	f.Unicast("up").Expect(route.AllHopsRest, everyone)
}

func TestTheWinnerOfARaceGetsPKTsAlone(t *testing.T) {
	f := relayWithCandidates(newBench(t, many), "a", "b", "c")
	f.Unicast("up").Expect(route.Race, "a", "b").ACKFrom("a", "b")
	f.Unicast("up").Expect(route.TrustedHop, "a")
}

func TestARestingHopIsNoRival(t *testing.T) {
	f := relayWithRestingHop(newBench(t, many))
	f.Unicast("up").Expect(route.AllHopsRest, everyone).ACKFrom("a", "b")
	f.Unicast("up").Expect(route.UntrustedHop, "b")
}

func TestNeitherAnOverheardPKTNorARacesSecondCopyBranches(t *testing.T) {
	f := relayWithCandidates(newBench(t, many), "a", "b")
	f.Overhear("up", 1).Expect(route.UntrustedHop, "a")
	if p := f.Arrive(routetest.Arrival{From: "up"}); len(p.To) != 1 {
		t.Errorf("a copy without reach goes to %v", p.To)
	}
}

func TestWhenTheRadioGivesUpAnotherWayIsChosenAtOnce(t *testing.T) {
	f := relayWithCandidates(newBench(t, many), "a", "b")
	f.Unicast("up").ACKFrom("a")
	f.Unicast("up").Expect(route.TrustedHop, "a").
		RadioFails("a").Expect(route.UntrustedHop, "b").
		RadioFails("b").Expect(route.NoHop, everyone)
}

func TestASourceWaitsLongerThanARelayAndLongerStillInASilence(t *testing.T) {
	b := newBench(t, many, func(p *Policy) { p.Explore = 0 })
	relay, source := relayWithCandidates(b, "a"), b.Open(self, "far")
	source.Send().ACKFrom("a")
	expect(t, "a relay's timeout", relay.Unicast("up").Decision.Timeout, 250*ms)
	expect(t, "a source's", source.Send().After(8*time.Second-routetest.Tick).Decision.Timeout, 350*ms)
	expect(t, "after 8 s of silence", source.Send().After(time.Minute).Decision.Timeout, time.Second)
	expect(t, "after a minute", source.Send().Decision.Timeout, 1500*ms)
}

func TestASlowRelayCannotStretchTheTimeoutForEver(t *testing.T) {
	f := relayWithCandidates(newBench(t, many), "a")
	f.Unicast("up").After(2*time.Second - routetest.Tick).ACKFrom("a")
	expect(t, "the timeout", f.Unicast("up").Decision.Timeout, 1500*ms)
	expect(t, "the status", f.Route.Status(), route.Status{Current: &stateOf(f).hops[0].NextHop, Hops: 1, RoundTrip: 2 * time.Second})
}

func TestTheDestinationComesFirstUntilItLosesAPKT(t *testing.T) {
	f := relayWithCandidates(newBench(t, with(many, "far")), "a")
	f.Unicast("up").Expect(route.ToDestination, "far").ACKFrom("far")
	f.Unicast("up").Expect(route.Challenge, "far", "a").ACKFrom("far")
	f.Unicast("up").Expect(route.ToDestination, "far").TimeOut()
	f.Unicast("up").Expect(route.Race, "a", "far")
}

func TestANodePaysForOnlySoManyRacesButNoFlowGoesWithoutForLong(t *testing.T) {
	b, races := newBench(t, few), DefaultPolicy().Races
	greedy, f := relayWithCandidates(b, "a", "b"), relayWithCandidates(b, "a", "b")
	for range races.Burst {
		greedy.Unicast("up").Expect(route.Race, "a", "b")
	}
	for range maxRaceWait / races.Every {
		f.Unicast("up").Expect(route.UntrustedHop, "a").After(races.Every)
		greedy.Unicast("up").Expect(route.Race, "a", "b")
	}
	f.Unicast("up").Expect(route.Race, "a", "b")
	f.Unicast("up").Expect(route.UntrustedHop, "a")
}
