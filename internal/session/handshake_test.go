package session

import (
	"testing"
	"time"

	"castor/internal/base/tally"
	"castor/internal/wire"
)

func TestEachEndIsReadyOnceTheOtherHoldsTheKeys(t *testing.T) {
	r := newRig(t)
	r.b.accept(r.a.initiation(r.b))
	expect(r, "after the init", append(r.a.states(), r.b.states()...), []State{Connecting, Connecting})

	response := r.b.next()
	expect(r, "the response is acknowledged", r.a.acknowledges(response), true)
	expect(r, "after the response", append(r.a.states(), r.b.states()...), []State{Established, Connecting})

	// The response's ACK is lost, but a payload shows as much.
	r.b.accept(r.a.data(r.b, "hello"))
	expect(r, "the response may be retransmitted", response.parcel.Retransmittable(r.now), false)
	r.a.accept(r.b.data(r.a, "hi"))
	expect(r, "delivered", append(r.b.delivered, r.a.delivered...), []string{"hello", "hi"})
	expect(r, "events", r.b.reported, []tally.EventKind{tally.PeerUp})
}

func TestPeerReadyWaitsForNotifyReady(t *testing.T) {
	r := connectedRig(t)
	expect(r, "calls before", r.a.ready, 0)
	r.a.NotifyReady(r.now)
	r.a.NotifyReady(r.now)
	expect(r, "calls after", r.a.ready, 1)
}

func TestCrossingHandshakesBothWork(t *testing.T) {
	r := newRig(t)
	fromA, fromB := r.a.initiation(r.b), r.b.initiation(r.a)
	r.b.accept(fromA)
	r.a.accept(fromB)
	toA, toB := r.b.next(), r.a.next()
	r.a.accept(toA)
	r.b.accept(toB)
	r.b.accept(r.a.data(r.b, "hello"))
	r.a.accept(r.b.data(r.a, "hi"))
	expect(r, "delivered", append(r.b.delivered, r.a.delivered...), []string{"hello", "hi"})
	expect(r, "events", append(r.a.reported, r.b.reported...), []tally.EventKind{tally.PeerUp, tally.PeerUp})
	expect(r, "further messages", len(r.a.outbox)+len(r.b.outbox), 0)
}

func TestARepeatedInitGetsTheSameResponseUntilThatIsConfirmed(t *testing.T) {
	r := newRig(t)
	first := r.a.initiation(r.b)
	r.b.accept(first)
	lost := r.b.next()
	r.b.accept(first)
	expect(r, "responses to a copy that comes at once", len(r.b.outbox), 0)

	r.wait(InitiationGap)
	second := r.a.initiation(r.b)
	expect(r, "the second init", second.payload, first.payload)
	expect(r, "the first may be retransmitted", first.parcel.Retransmittable(r.now), false)
	expect(r, "the second may be retransmitted", second.parcel.Retransmittable(r.now), true)
	r.b.accept(second)
	response := r.b.next()
	expect(r, "the second response", response.payload, lost.payload)
	r.a.accept(response)
	expect(r, "a late response is acknowledged", r.a.acknowledges(lost), true)

	r.wait(InitiationGap)
	r.b.accept(second)
	expect(r, "responses after the confirmation", len(r.b.outbox), 0)
	expect(r, "handshakes", r.a.counters.SessionHandshakes+r.b.counters.SessionHandshakes, 2)
}

func TestAResponseToAnAbandonedInitIsRefused(t *testing.T) {
	r := newRig(t)
	r.b.accept(r.a.initiation(r.b))
	late := r.b.next()
	r.wait(initiationLife + 1)
	second := r.a.initiation(r.b)
	r.a.mustDrop(late, tally.BadHandshake)
	r.b.accept(second)
	r.a.accept(r.b.next())
}

func TestABadInitMakesNoPeer(t *testing.T) {
	for name, c := range map[string]struct {
		spoil func(*pkt)
		why   tally.Reason
	}{
		"altered":     {func(p *pkt) { p.payload[len(p.payload)-1]++ }, tally.BadHandshake},
		"renamed":     {func(p *pkt) { p.payload[1]++ }, tally.BadHandshake},
		"cut short":   {func(p *pkt) { p.payload = p.payload[:3] }, tally.BadPayload},
		"unsigned":    {func(p *pkt) { p.ref.Seq = 1 }, tally.NoSession},
		"over budget": {func(p *pkt) { p.overBudget = true }, tally.OverBudget},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			p := r.a.initiation(r.b)
			c.spoil(&p)
			r.b.mustDrop(p, c.why)
			expect(r, "peers and responses", len(r.b.states())+len(r.b.outbox), 0)
		})
	}
}

func TestAStaleInitFromAReadyPeerGetsOneInitInReturn(t *testing.T) {
	r := newRig(t)
	recording := r.boot("a", 0).initiation(r.b).asStale()
	recording.from = r.a
	r.a.handshake(r.b)
	revived := r.b.revived

	r.b.accept(recording)
	expect(r, "responses", len(r.b.outbox), 0)
	r.wait(replyJitter)
	reply := r.b.next()
	expect(r, "the reply", reply.kind(), wire.PayloadInit)
	expect(r, "it is doubtful", reply.parcel.Traits().Doubtful, true)
	expect(r, "it may be retransmitted", reply.parcel.Retransmittable(r.now), false)
	expect(r, "revivals", r.b.revived, revived)
	r.a.accept(r.b.data(r.a, "the session is unharmed"))
}

func TestAStaleInitFromAnUnknownPeerGetsOneResponse(t *testing.T) {
	for stale, revivals := range map[bool]int{false: 1, true: 0} {
		r := newRig(t)
		first := r.a.initiation(r.b)
		first.stale = stale
		r.b.accept(first)
		response := r.b.next()
		expect(r, "the response is doubtful", response.parcel.Traits().Doubtful, stale)
		expect(r, "it may be retransmitted", response.parcel.Retransmittable(r.now), !stale)
		expect(r, "revivals", r.b.revived, revivals)
		r.a.accept(response)
		expect(r, "ready", r.b.readyFor(r.a), true)
	}
}

func TestARestartedNodeAnswersOnlyASignedPayloadWithAnInit(t *testing.T) {
	r := connectedRig(t)
	r.b = r.boot("b", 0)
	unsigned := r.a.data(r.b, "hello")
	r.b.mustDrop(unsigned, tally.NoSession)
	r.wait(replyJitter)
	expect(r, "replies to an unsigned PKT", len(r.b.outbox), 0)

	r.b.mustDrop(r.a.transmit(unsigned.parcel, true), tally.NoSession)
	r.wait(replyJitter)
	r.a.accept(r.b.next())
	r.b.accept(r.a.next())
	// The peer may have had it before the restart, and could no longer tell.
	expect(r, "the old packet may be retransmitted", unsigned.parcel.Retransmittable(r.now), false)
	r.b.accept(r.a.data(r.b, "again"))
	expect(r, "delivered", r.b.delivered, []string{"again"})
}

func TestInitsToASilentPeerBackOff(t *testing.T) {
	r := newRig(t)
	var gaps []time.Duration
	for last := r.now; len(gaps) < 42; r.wait(InitiationGap / 4) {
		if r.a.Connect(r.now, r.b.certificate()); len(r.a.outbox) > len(gaps) {
			gaps, last = append(gaps, r.now.Sub(last)), r.now
		}
	}
	for i, seconds := range map[int]float64{1: 1, 5: 1, 6: 2, 11: 2, 12: 4, 18: 6, 30: 10, 41: 10} {
		if gaps[i].Seconds() != seconds {
			t.Errorf("gap %d of %v: want %v s", i, gaps, seconds)
		}
	}
}

func TestASilentPeerIsLostUntilItIsHeard(t *testing.T) {
	r := connectedRig(t)
	r.wait(InitiationGap)
	r.a.silence = doubtAfter - 1
	r.a.data(r.b, "unanswered")
	expect(r, "inits before the doubt", len(r.a.outbox), 0)

	r.a.silence = doubtAfter
	for range maxAttempts + 1 {
		expect(r, "state", r.a.states(), []State{Established})
		r.wait(InitiationGap)
		r.a.data(r.b, "unanswered")
	}
	expect(r, "state", r.a.states(), []State{Lost})
	expect(r, "ready", r.a.readyFor(r.b), false)

	r.a.accept(r.b.data(r.a, "here"))
	expect(r, "ready", r.a.readyFor(r.b), true)
	expect(r, "events", r.a.reported, []tally.EventKind{tally.PeerUp, tally.PeerLost, tally.PeerUp})
}
