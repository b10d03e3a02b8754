package adaptive

import (
	"testing"
	"time"

	"castor/internal/route"
	"castor/internal/route/routetest"
)

// hearFrom brings a member's announcement by way of some neighbours, in that order.
func hearFrom(b *routetest.Bench, member, first string, more ...string) {
	b.Open(member, everyone).Flood(first, 0).After(20 * ms).Repeated(more...)
}

func TestANewFlowFollowsAHintInsteadOfFlooding(t *testing.T) {
	b := newBench(t, many)
	hearFrom(b, "far", "a", "b")
	f := b.Open(self, "far")
	f.Send().Expect(route.Hinted, "a").ExpectFlags(0).ACKFrom("a")
	f.Send().Expect(route.TrustedHop, "a")
	b.Open("source", "far").Unicast("up").Expect(route.Hinted, "a")
}

func TestAFalseHintCostsOneTryAndThenTheFlowFloods(t *testing.T) {
	b := newBench(t, many)
	hearFrom(b, "far", "a")
	f := b.Open(self, "far")
	f.Send().Expect(route.Hinted, "a").TimeOut()
	f.Send().Expect(route.NoRouteYet, everyone)
}

func TestHintsThatKeepComingPutNoFloodOff(t *testing.T) {
	b := newBench(t, many)
	f := b.Open(self, "far")
	for _, liar := range []string{"a", "b", "c"} {
		hearFrom(b, "far", liar)
		f.Send().Expect(route.Hinted, liar).TimeOut().After(5 * time.Second)
	}
	hearFrom(b, "far", "d")
	f.Send().Expect(route.RepairFailed, everyone)
}

func TestALiarsHintsRankLastForEveryFlow(t *testing.T) {
	b := newBench(t, few)
	hearFrom(b, "far", "a", "b")
	b.Open(self, "far").Send().Expect(route.Hinted, "a").TimeOut()
	hearFrom(b, "other", "a", "b")
	b.Open(self, "other").Send().Expect(route.Race, "b", "a") // a node that was deceived stakes no PKT on one hint
}

func TestAHintNeverOutranksAnACK(t *testing.T) {
	b := newBench(t, many)
	f := relayTrusting(b, "b")
	hearFrom(b, "far", "a")
	b.Wait(11 * time.Second)
	f.Unicast("up").Expect(route.TrustedHop, "b")
}

func TestAWorkingRouteIsRepairedWithoutHints(t *testing.T) {
	b := newBench(t, many)
	f := relayTrusting(b, "b")
	hearFrom(b, "far", "a")
	f.Unicast("up").Expect(route.TrustedHop, "b").RadioFails("b").Expect(route.NoHop, everyone)
}

func TestCreditFromAnotherFlowMakesNoHopTrusted(t *testing.T) {
	b := newBench(t, many)
	hearFrom(b, "accomplice", "a")
	decoy := b.Open("source", "accomplice")
	for range 10 {
		decoy.Unicast("up").ACKFrom("a")
	}
	hearFrom(b, "far", "a", "b")
	f := b.Open("source", "far")
	f.Unicast("up").Expect(route.Hinted, "a").TimeOut()
	f.Unicast("up").Expect(route.Hinted, "b")
}

func TestAHintNeverLeadsBackToTheSender(t *testing.T) {
	b := newBench(t, many)
	hearFrom(b, "far", "up", "a")
	b.Open("source", "far").Unicast("up").Expect(route.Hinted, "a")
}

func TestABystanderSendsARepairAlongItsHintsOnlyIfItIsSignedAndFloodsAreScarce(t *testing.T) {
	b := newBench(t, many)
	hearFrom(b, "far", "a")
	signed := routetest.Arrival{From: "up", ByBroadcast: true, Signed: true}
	b.Open("source", "far").Arrive(signed).Expect(route.Nowhere)
	crowdWithFloods(b)
	b.Open("source", "far").Overhear("up", 0).Expect(route.Nowhere)
	b.Open("source", "far").Arrive(signed).Expect(route.Hinted, "a")
}
