package session

import (
	"bytes"
	"testing"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/trust/seal"
	"castor/internal/wire"
)

func TestEnvelopesAreHiddenOnlyIfBothEndsCan(t *testing.T) {
	const hidden = wire.FeatureHidden
	for _, c := range []struct {
		a, b wire.Features
		want wire.PayloadKind
	}{{hidden, hidden, wire.PayloadHidden}, {hidden, 0, wire.PayloadIP}, {0, hidden, wire.PayloadIP}, {0, 0, wire.PayloadIP}} {
		r := newRigWith(t, c.a, c.b)
		r.a.handshake(r.b)
		there, back := r.a.data(r.b, "hello"), r.b.data(r.a, "hi")
		expect(r, "kinds", []wire.PayloadKind{there.kind(), back.kind()}, []wire.PayloadKind{c.want, c.want})
		expect(r, "the text shows", bytes.Contains(there.payload, []byte("hello")), false)
		r.b.accept(there)
		r.a.accept(back)
		expect(r, "delivered", append(r.b.delivered, r.a.delivered...), []string{"hello", "hi"})

		r.a.Table.Send(r.now, r.a.peer(r.b), wire.PayloadProbe, nil, nil)
		expect(r, "a probe is as long as a packet", len(r.a.next().payload) == len(there.payload), c.want == wire.PayloadHidden)
	}
}

func TestARetransmissionIsAcknowledgedButDeliveredOnce(t *testing.T) {
	r := connectedRig(t)
	var outcomes []bool
	buffer := []byte("hello")
	r.a.Table.Send(r.now, r.a.peer(r.b), wire.PayloadIP, buffer, func(_ mono.Time, o Outcome) { outcomes = append(outcomes, o.Acknowledged) })
	first := r.a.next()
	clear(buffer) // it is the caller's again
	second := r.a.transmit(first.parcel, false)
	expect(r, "a relay can match the two", bytes.Equal(first.payload, second.payload), false)

	expect(r, "the second is acknowledged", r.b.acknowledges(second), true)
	r.b.accept(first)
	expect(r, "delivered", r.b.delivered, []string{"hello"})
	expect(r, "outcomes", outcomes, []bool{true})
}

func TestAPayloadHoldsOnlyUnalteredAndInItsOwnPKT(t *testing.T) {
	for _, features := range []wire.Features{0, wire.FeatureHidden} {
		r := newRigWith(t, features, features)
		r.a.handshake(r.b)
		for _, spoil := range []func(*pkt){
			func(p *pkt) { p.ref.Seq++ },
			func(p *pkt) { p.ref.Flow[0]++ },
			func(p *pkt) { p.payload[wire.EnvelopeSize-1]++ },
			func(p *pkt) { p.payload[len(p.payload)-1]++ },
		} {
			p := r.a.data(r.b, "hello")
			spoil(&p)
			r.b.mustDrop(p, tally.BadPayload)
		}
		expect(r, "delivered", r.b.delivered, nil)
	}
}

func TestRetransmissionEndsWithinTheReplayWindow(t *testing.T) {
	r := connectedRig(t)
	old := r.a.data(r.b, "old")
	for newer := range seal.WindowSize + 1 {
		if newer == seal.WindowSize/2-1 || newer == seal.WindowSize/2 {
			expect(r, "it may be retransmitted", old.parcel.Retransmittable(r.now), newer < seal.WindowSize/2)
		}
		r.b.accept(r.a.data(r.b, "new"))
	}
	r.b.mustDrop(old, tally.Replayed)
}

func TestRetransmissionsToOnePeerAreLimited(t *testing.T) {
	r := connectedRig(t)
	lost, allowed := r.a.data(r.b, "lost").parcel, 0
	for range 1000 {
		if lost.Retransmittable(r.now) {
			allowed++
		}
	}
	expect(r, "allowed at once", allowed, retransmissionRate.Burst)
	r.wait(retransmissionRate.Every)
	expect(r, "allowed later", lost.Retransmittable(r.now), true)
}

func TestACopyCarriesItsKeyUnlessThatIsKnownAndAgainWhenRetransmitted(t *testing.T) {
	r := connectedRig(t)
	key := [wire.GroupKeySize]byte{1}
	send := func(known bool) pkt {
		r.a.SendCopy(r.now, r.b.certificate().ID, Copy{Body: []byte("a group's body"), Key: &key, KeyKnown: known})
		return r.a.next()
	}
	expect(r, "with an unknown key", send(false).kind(), wire.PayloadKeyedCopy)
	bare := send(true)
	expect(r, "with a known key", bare.kind(), wire.PayloadCopy)
	r.b.mustDrop(bare, tally.NoGroupKey)

	swapped := r.a.transmit(bare.parcel, false)
	swapped.payload[len(swapped.payload)-1]++
	r.b.mustDrop(swapped, tally.BadPayload)

	r.b.accept(r.a.transmit(bare.parcel, false))
	expect(r, "key", r.b.groupKey, key[:])
	expect(r, "delivered", r.b.delivered, []string{"a group's body"})
}
