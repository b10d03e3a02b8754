package link

import (
	"bytes"
	"slices"
	"testing"

	"castor/internal/base/tally"
	"castor/internal/ratelimit"
	"castor/internal/wire"
)

// carriers make each kind of frame that has messages.
var carriers = map[wire.Kind]func(from, to *member) []byte{
	wire.KindData:    func(from, to *member) []byte { return from.unicast(to, message(9, 1))[0] },
	wire.KindControl: func(from, to *member) []byte { return from.unicast(to, wire.AppendNeed(nil, wire.Ref{}))[0] },
	wire.KindTagged:  func(from, _ *member) []byte { return from.broadcast(message(9, 1)) },
	wire.KindSigned: func(from, _ *member) []byte {
		from.crowd()
		return from.broadcast(message(9, 1))
	},
}

func TestAFrameIsDeliveredOnceAndOnlyToItsReceiver(t *testing.T) {
	for kind, carrier := range carriers {
		_, a, b := pair(t)
		frame := carrier(a, b)
		for _, m := range []*member{a, b, b} {
			m.inject(frame)
		}
		if kindOf(frame) != kind || len(a.received) > 0 || len(b.received) != 1 || b.counters.Drops[tally.Replayed] != 1 {
			t.Errorf("kind %d: %d messages were reflected and %d delivered", kind, len(a.received), len(b.received))
		}
	}
}

func TestNotEvenAMemberCanAlterAFrame(t *testing.T) {
	for kind, carrier := range carriers {
		x, a, b := pair(t)
		frame := carrier(a, b)
		for i := range len(frame) - wire.TagSize {
			altered := bytes.Clone(frame)
			if altered[i] ^= 1; kind <= wire.KindSigned {
				altered = a.retag(altered)
			}
			b.inject(altered)
			x.now = x.now.Add(tick)
		}
		forged := len(b.received)
		if b.inject(frame); forged > 0 || len(b.received) != 1 {
			t.Errorf("kind %d: %d altered frames were delivered, and %d true ones", kind, forged, len(b.received)-forged)
		}
	}
}

func TestAMemberCannotBroadcastInAnothersName(t *testing.T) {
	for _, kind := range []wire.Kind{wire.KindTagged, wire.KindSigned} {
		x, a, b := pair(t)
		forger := x.join(ours)
		x.run(100 * tick)
		own, victim := forger.ports[0], a.ports[0]
		own.station, own.mac, own.counter, own.salt = victim.station, victim.mac, victim.counter, victim.salt
		if b.inject(carriers[kind](forger, b)); len(b.received) > 0 || b.linkTo(forger) == nil {
			t.Errorf("kind %d: the forgery was delivered", kind)
		}
		if b.inject(carriers[kind](a, b)); len(b.received) != 1 {
			t.Errorf("kind %d: the forgery used up the true frame's counter", kind)
		}
	}
}

func TestRecordingsFromAnEarlierLifeSpendNoSignatureBudget(t *testing.T) {
	x, a, b := pair(t)
	a.ports[0].counter = 1 << 47 // above that of any later life
	old := carriers[wire.KindSigned](a, b)
	a.restart()
	x.run(100 * tick)
	for range 2 * ratelimit.SignedBroadcast.Rate().Burst {
		b.inject(old)
	}
	if b.inject(carriers[wire.KindSigned](a, b)); len(b.received) != 1 {
		t.Errorf("%d messages were delivered", len(b.received))
	}
}

func TestACloneIsToldFromARecording(t *testing.T) {
	x, a, b := pair(t)
	a.SetPort(x.now, 0, wire.MAC{2, 9}, 1500)
	if a.inject(a.sent[0]); a.cloned > 0 {
		t.Error("its own beacon from before a change of address was taken for a clone's")
	}
	b.credentials = a.credentials
	b.restart()
	if x.run(tick); a.cloned == 0 {
		t.Error("the clone went unnoticed")
	}
}

func TestAFailedUnicastIsBlamedOnItsOwnNeighbor(t *testing.T) {
	x, a, mimic := pair(t)
	b := x.join(ours)
	x.run(100 * tick)
	a.linkTo(mimic).mac, a.linkTo(mimic).keys.remote = b.mac, a.linkTo(b).keys.remote
	a.HandleUndelivered(x.now, 0, a.unicast(b, message(9, 1))[0])
	if !slices.Equal(a.undelivered, []*Neighbor{a.linkTo(b)}) || a.linkTo(b).Usable(x.now) {
		t.Error("the neighbour that copied the address and index took the blame")
	}
}
