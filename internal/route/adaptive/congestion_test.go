package adaptive

import (
	"testing"
	"time"

	"castor/internal/route"
	"castor/internal/route/routetest"
)

// congest has four flows through the hop "f" take 200 ms for their ACKs, after a prompt one each.
func congest(b *routetest.Bench) {
	var flows []*routetest.Flow
	for range 4 {
		f := relayWithCandidates(b, "f")
		f.Unicast("up").ACKFrom("f")
		flows = append(flows, f)
	}
	for _, f := range flows {
		f.Unicast("up").After(200 * ms).ACKFrom("f")
	}
}

func TestQueueingIsWhatAFlowsRoundTripHasGrownBy(t *testing.T) {
	b := newBench(t, many)
	var flows []*routetest.Flow
	for range 4 {
		flows = append(flows, relayWithCandidates(b, "a"))
	}
	acknowledgeAll := func(after time.Duration) {
		for range 8 {
			for _, f := range flows {
				f.Unicast("up").After(after).ACKFrom("a")
			}
		}
	}
	acknowledgeAll(50 * ms)
	expect(t, "congested by long routes", b.Limiter.Congested(b.Now), false)
	acknowledgeAll(90 * ms)
	expect(t, "congested once they have slowed", b.Limiter.Congested(b.Now), true)
}

func TestACongestedRelayKeepsToItsHopForFourRounds(t *testing.T) {
	b := newBench(t, many)
	f := relayWithCandidates(b, "a", "b")
	f.Unicast("up").ACKFrom("a")
	congest(b)
	f.Unicast("b").TimeOut()
	congest(b)
	f.Unicast("b").TimeOut()
	for range 2 {
		congest(b)
		f.Unicast("up").Expect(route.Congested, "a").TimeOut()
	}
	congest(b)
	f.Unicast("up").Expect(route.RepairRefused, "b")
}

func TestCongestionExcusesNoStrangerAndAllowsNoRepair(t *testing.T) {
	b := newBench(t, many)
	f := relayWithCandidates(b, "a")
	congest(b)
	f.Unicast("up").Expect(route.UntrustedHop, "a").TimeOut()
	f.Unicast("up").Expect(route.RepairRefused, "a")
}

func TestANewFlowIsPatientWhileFloodsAreContended(t *testing.T) {
	b := newBench(t, many)
	hearFrom(b, "far", "a")
	quiet := b.Open(self, "far").Send().Decision.Timeout
	crowdWithFloods(b)
	f := b.Open(self, "far")
	var timeouts []time.Duration
	for range longStreak + 1 {
		timeouts = append(timeouts, f.Send().ACKFrom("a").Decision.Timeout.Round(10*ms))
	}
	if first, last, settled := timeouts[0], timeouts[longStreak-1], timeouts[longStreak]; first < 2*quiet || last < 2*settled {
		t.Errorf("it waits %v, and in a quiet mesh %v", timeouts, quiet)
	}
}

func TestACongestedSourceWaitsLongerAndPutsOffItsFlood(t *testing.T) {
	b := newBench(t, many)
	f := sourceTrusting(b, "a")
	usual := f.Send().ACKFrom("a").Decision.Timeout
	congest(b)
	if p := f.Send().TimeOut(); p.Decision.Timeout < 2*usual {
		t.Errorf("it waits %v, and usually %v", p.Decision.Timeout, usual)
	}
	for range 2 {
		congest(b)
		f.Send().TimeOut()
	}
	congest(b)
	start := b.Now
	for !f.Send().IsFlood() {
		if congest(b); b.Now.Sub(start) > time.Minute {
			t.Fatal("it never floods")
		}
	}
	if waited := b.Now.Sub(start); waited < 8*time.Second || waited > 12*time.Second {
		t.Errorf("it flooded after %v", waited)
	}
}

func TestAGrayholesFewACKsDoNotPutAFloodOffForGood(t *testing.T) {
	b := newBench(t, many)
	f := sourceTrusting(b, "a")
	for start, sent := b.Now, 0; b.Now.Sub(start) < time.Minute; sent++ {
		congest(b)
		switch p := f.Send(); {
		case p.IsFlood() && p.Decision.Why == route.RepairFailed:
			return
		case sent%2 == 1 && len(p.Unicasts) > 0:
			p.ACKFrom("a")
		default:
			p.TimeOut()
		}
	}
	t.Error("no flood in a minute")
}
