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
	f := relayWithCandidates(b, "a")
	for range 4 {
		congest(b)
		f.Unicast("up").Expect(route.Congested, "a").TimeOut()
	}
	congest(b)
	f.Unicast("up").Expect(route.AllHopsRest, everyone)
}

func TestACongestedSourceWaitsLongerAndPutsOffItsFlood(t *testing.T) {
	b := newBench(t, many)
	f := sourceTrusting(b, "a")
	usual := f.Send().ACKFrom("a").Decision.Timeout
	congest(b)
	if p := f.Send().TimeOut(); p.Decision.Timeout < 2*usual {
		t.Errorf("it waits %v, and usually %v", p.Decision.Timeout, usual)
	}
	congest(b)
	start := b.Now
	for !f.Attempt(route.Attempt{Earlier: 1, Handshake: true}).IsFlood() {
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
