package adaptive

import (
	"testing"
	"time"

	"castor/internal/route"
	"castor/internal/route/routetest"
)

func TestAnEarlierFieldOfAStandingOutweighsAllLaterOnes(t *testing.T) {
	for field, c := range map[string]struct{ better, worse standing }{
		"awake":       {standing{awake: true}, standing{direct: true, sharing: 9, scouted: true, reliability: 1}},
		"direct":      {standing{direct: true}, standing{sharing: 9, scouted: true, reliability: 1}},
		"sharing":     {standing{sharing: 2}, standing{sharing: 1, scouted: true, reliability: 1}},
		"scouted":     {standing{scouted: true}, standing{reliability: 1}},
		"reliability": {standing{reliability: 0.2}, standing{reliability: 0.1}},
	} {
		if c.better.compare(c.worse) <= 0 || c.worse.compare(c.better) >= 0 {
			t.Errorf("%s does not decide", field)
		}
	}
	expect(t, "the weight of usedBySiblings and suspect", standing{usedBySiblings: true, suspect: true}.compare(standing{}), 0)
}

func TestTheFirstToAnswerRanksFirst(t *testing.T) {
	relayWithCandidates(newBench(t, many), "c", "a", "b").Unicast("up").Expect(route.Race, "c", "a")
}

func TestARecentTimeoutHalvesAHopsReliability(t *testing.T) {
	b := newBench(t, many)
	f := relayTrusting(b, "a")
	f.Unicast("up").TimeOut()
	state := stateOf(f)
	a := state.hops[0]
	expect(t, "reliability", state.standingOf(b.Now, a).reliability, a.Reliability.Value()/2)
}

func TestAPKTNeverGoesBackToWhoeverBroughtIt(t *testing.T) {
	relayWithCandidates(newBench(t, many), "a", "b").Unicast("a").Expect(route.UntrustedHop, "b")
}

func TestABrokenLinkIsPassedOver(t *testing.T) {
	b := newBench(t, many)
	f := relayWithCandidates(b, "a", "b")
	b.Links.Break(b.Now, b.Links.Neighbor("a"))
	f.Unicast("up").Expect(route.UntrustedHop, "b")
}

func TestTwoLinksToOneNodeAreNoRivals(t *testing.T) {
	b := newBench(t, with(many, "far", "far"))
	f := b.Open("source", "far")
	f.Unicast("up").Expect(route.ToDestination, "far")
	b.Links.Break(b.Now, b.Links.Neighbor("far"))
	f.Unicast("up").Expect(route.ToDestination, "far")
}

func TestAnUnusedHopGoesStaleUnlessNeighboursAreFew(t *testing.T) {
	after := func(neighbors []string, d time.Duration) *routetest.PKT {
		b := newBench(t, neighbors)
		f := relayWithCandidates(b, "a")
		b.Wait(d)
		return f.Unicast("up")
	}
	after(many, 10*time.Second-ms).Expect(route.UntrustedHop, "a")
	after(many, 10*time.Second).Expect(route.NoHop, everyone)
	after(few, time.Minute).Expect(route.UntrustedHop, "a")
}

func TestAHopInUseGoesStaleOnlyIfItHasNeverDelivered(t *testing.T) {
	b := newBench(t, many)
	proven, unproven := relayTrusting(b, "a"), relayWithCandidates(b, "a")
	unproven.Unicast("up").After(time.Minute)
	proven.Unicast("up").Expect(route.TrustedHop, "a")
	unproven.Unicast("up").Expect(route.NoHop, everyone)
}
