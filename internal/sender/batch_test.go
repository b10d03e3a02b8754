package sender

import (
	"slices"
	"testing"
	"time"

	"castor/internal/base/mono"
	"castor/internal/ratelimit"
)

func (b *bench) congest() {
	for !b.limiter.Congested(b.now) {
		b.limiter.NoteQueueing(b.now, new(ratelimit.FlowAccount), 100)
	}
}

// stream sends a parcel in each gap, acknowledges it at once, and returns the delays of the PKTs' ACKs.
func (b *bench) stream(count int, gap time.Duration, traits Traits) (delays []time.Duration) {
	for range count {
		b.wait(gap)
		b.send("x", traits)
		for _, p := range b.sent() {
			delays = append(delays, p.ACKDelay.Duration())
			b.ack(p)
		}
	}
	return delays
}

func TestASteadyFlowsACKsWaitForThoseOfTheirBatch(t *testing.T) {
	none := []time.Duration{0, 0, 0, 0, 0, 0}
	for name, c := range map[string]struct {
		gap    time.Duration
		streak int
		traits Traits
		want   []time.Duration
	}{
		"55 a second":     {18 * ms, steadyStreak, kept, []time.Duration{50 * ms, 25 * ms, 0, 50 * ms, 25 * ms, 0}},
		"two a second":    {500 * ms, steadyStreak, kept, []time.Duration{800 * ms, 0, 800 * ms, 0, 800 * ms, 0}},
		"a ping":          {time.Second, steadyStreak, kept, none},
		"soon after loss": {20 * ms, steadyStreak - 1, kept, none},
		"multicast":       {20 * ms, steadyStreak, Traits{Multicast: true}, none},
	} {
		b := newBench(t)
		b.stream(100, c.gap, c.traits)
		b.stub.progress.Streak = c.streak
		if got := b.stream(6, c.gap, c.traits); !slices.Equal(got, c.want) {
			t.Errorf("%s: the delays are %v, want %v", name, got, c.want)
		}
	}
}

// newQueueingBench returns a flow of a packet each 100 ms, whose PKTs have been spending 200 ms in queues.
func newQueueingBench(t *testing.T) *bench {
	t.Helper()
	b := newBench(t)
	b.stub.timeout = time.Minute
	b.stream(100, 100*ms, kept)
	for range 10 {
		b.wait(100 * ms)
		b.send("x", kept)
		b.wait(100 * ms)
		b.send("x", kept)
		b.wait(100 * ms)
		b.ack(b.sent()...)
		b.stream(1, 0, kept)
	}
	return b
}

func TestPacketsWaitForTheirBatchOnlyWhileTheMeshIsCongested(t *testing.T) {
	b := newQueueingBench(t)
	b.send("a", kept)
	b.ack(b.expectSent("a")...)
	b.congest()
	for _, letter := range []string{"b", "c", "d"} {
		b.expectSent("")
		b.send(letter, kept)
		b.wait(ms)
	}
	b.expectSent("bcd")
}

func TestAPacketWhoseBatchDoesNotComeGoesAlone(t *testing.T) {
	b := newQueueingBench(t)
	b.congest()
	b.send("a", kept)
	b.wait(0)
	b.expectSent("")
	wait := b.Next().Sub(b.now)
	if wait <= 0 || wait > 300*ms {
		t.Fatalf("it is to wait %v", wait)
	}
	b.wait(wait)
	b.expectSent("a")
	expect(t, "the next deadline", b.Next(), mono.Never)
}
