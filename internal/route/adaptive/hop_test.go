package adaptive

import (
	"slices"
	"strings"
	"testing"
	"time"

	"castor/internal/base/mono"
	"castor/internal/route"
)

// hopStory is one hop, and the unicast that it lost last.
type hopStory struct {
	hop
	now  mono.Time
	lost route.Unicast
}

func playHop(t *testing.T, events string) *hopStory {
	t.Helper()
	s, policy := new(hopStory), DefaultPolicy()
	for event := range strings.FieldsSeq(events) {
		s.now = s.now.Add(ms)
		switch event {
		case "ack":
			s.delivered(s.now, route.ACK{Unicast: &route.Unicast{SentAt: s.now}, First: true}, &policy)
		case "late-ack":
			s.delivered(s.now, route.ACK{Unicast: &s.lost, First: true}, &policy)
		case "timeout":
			s.lost = route.Unicast{SentAt: s.now - 1, State: route.TimedOut}
			s.timedOut(s.now, &s.lost, &policy)
		case "same-round":
			s.lost = route.Unicast{SentAt: s.lost.SentAt, State: route.TimedOut}
			s.timedOut(s.now, &s.lost, &policy)
		case "overtaken": // a timeout, after the ACK of a later PKT
			s.lost = route.Unicast{SentAt: s.now - 1, State: route.TimedOut}
			s.delivered(s.now, route.ACK{Unicast: &route.Unicast{SentAt: s.now}, First: true}, &policy)
			s.timedOut(s.now, &s.lost, &policy)
		case "rest":
			s.now = s.restUntil
		default:
			t.Fatalf("unknown event %q", event)
		}
	}
	return s
}

func TestAHopsHealthFollowsTheWrittenTransitions(t *testing.T) {
	for _, c := range []struct {
		events string
		want   health
		debt   int
	}{
		{"", candidate, 0},
		{"ack", trusted, 0},
		{"timeout", resting, 2},
		{"timeout rest", candidate, 2},
		{"timeout ack", trusted, 1},
		{"timeout rest timeout rest ack", doubted, 5},

		{"ack timeout", trusted, 2},
		{"ack timeout same-round same-round", trusted, 2},
		{"ack timeout timeout", doubted, 6},
		{"ack timeout ack timeout", doubted, 4},
		{"ack timeout ack ack timeout", trusted, 2},

		{"ack timeout timeout ack ack ack", doubted, 3},
		{"ack timeout timeout ack ack ack ack", trusted, 2},
		{"ack timeout timeout late-ack", trusted, 2},
		{"ack timeout timeout same-round late-ack", doubted, 6},
		{"ack timeout timeout timeout", resting, 14},
		{"ack timeout timeout ack timeout", doubted, 12},
		{"overtaken timeout timeout", doubted, 14},

		{"ack timeout timeout timeout rest", doubted, 14},
		{"ack timeout timeout timeout ack", doubted, 13},
		{"ack timeout timeout timeout rest timeout", resting, maxDebt},
	} {
		if s := playHop(t, c.events); s.health(s.now) != c.want || s.debt != c.debt {
			t.Errorf("%q: %v and owes %d, want %v and %d", c.events, s.health(s.now), s.debt, c.want, c.debt)
		}
	}
}

func TestARestDoublesUpToItsBound(t *testing.T) {
	for earlier, seconds := range map[int]float64{0: 1, 1: 2, 2: 4, 5: 32, 6: 32, 40: 32, 256: 32} {
		s := playHop(t, strings.Repeat("timeout rest ", earlier)+"timeout")
		if got := s.restUntil.Sub(s.now); got.Seconds() != seconds {
			t.Errorf("after %d rests, the next lasts %v", earlier, got)
		}
	}
}

func TestEachChangeOfHealthIsTracedOnce(t *testing.T) {
	b := newBench(t, many, func(p *Policy) { p.Shy = 0 })
	f := relayTrusting(b, "a")
	f.Flood("up", 0).ACKFrom("a")
	f.Unicast("up").TimeOut()
	f.Unicast("up").TimeOut()
	f.Unicast("up").Expect(route.HopKeepsLosing, everyone)
	f.Unicast("up").TimeOut()
	all := []route.Reason{route.HopCandidate, route.HopTrusted, route.HopDoubted, route.HopResting}
	b.ExpectSteps(all, all...)
}

func TestALinkIsTestedOncePerRoundInWhichItDeliversNothing(t *testing.T) {
	b := newBench(t, many)
	f := relayTrusting(b, "a")
	overtaken := f.Unicast("up")
	f.Unicast("up").ACKFrom("a")
	overtaken.TimeOut()
	first, second := f.Unicast("up"), f.Unicast("up")
	first.TimeOut()
	if second.TimeOut(); !slices.Equal(b.Doubted, []string{"a"}) {
		t.Errorf("the links tested are %v", b.Doubted)
	}
}

func TestABroadcastsACKEndsNoRest(t *testing.T) {
	f := relayWithRestingHop(newBench(t, many))
	f.Unicast("up").Expect(route.AllHopsRest, everyone).ACKFrom("a")
	f.Unicast("up").Expect(route.AllHopsRest, everyone).After(time.Second)
	f.Unicast("up").Expect(route.UntrustedHop, "a")
}
