package sender

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"castor/internal/wire"
)

func TestAnACKSettlesItsParcelWithTheRoundTripAndFirstHop(t *testing.T) {
	b := newBench(t)
	p := b.send("a", kept)[0]
	b.wait(30 * ms)
	expect(t, "the silence", b.flow.Silence(b.now), 30*ms)
	b.ack(b.expectSent("a")...)
	expect(t, "the outcome", p.outcome, Outcome{Acknowledged: true, RoundTrip: 30 * ms, FirstHop: b.links.Neighbor("relay").Certificate})
	b.wait(time.Minute)
	b.expectSent("")
}

func TestALostParcelIsRetransmittedInNewPKTsAndThenGivenUp(t *testing.T) {
	for _, traits := range []Traits{kept, {Kept: true, Handshake: true}} {
		b := newBench(t)
		parcels, ids := b.send("a", traits), map[wire.Hash]bool{}
		for range 1 + 12 {
			b.expectFates(parcels, unsettled)
			ids[b.expectSent("a")[0].ID] = true
			b.wait(timeout)
		}
		b.expectSent("")
		b.expectFates(parcels, givenUp)
		expect(t, "different ids", len(ids), 13)
		expect(t, "retransmissions", b.counters.Retransmissions, 12)
	}
}

func TestAParcelThatMayNotBeSealedAgainIsGivenUp(t *testing.T) {
	b := newBench(t)
	parcels := slices.Concat(b.send("a", kept), b.send("h", Traits{Kept: true, Handshake: true}))
	parcels[0].expired, parcels[1].expired = true, true
	b.wait(timeout)
	b.expectSent("ah")
	b.expectFates(parcels, givenUp, givenUp)
}

func TestARoundOfTimeoutsStallsTheWindowAtOnePKT(t *testing.T) {
	b := newBench(t)
	b.send("a", kept)
	b.wait(ms)
	b.send("bcd", kept)
	b.expectSent("ab")
	b.stub.progress.Failures++
	b.wait(timeout)
	b.ack(b.expectSent("a")...)
	b.expectSent("bc")
}

func TestAStalledWindowIsTwoWhileParcelsHaveWaitedLongButTheDestinationIsNotLongSilent(t *testing.T) {
	for waited, want := range map[time.Duration]int{time.Second: 1, 3 * time.Second: 2, 5 * time.Second: 1} {
		b := newBench(t)
		b.stub.timeout = waited
		b.send("abc", kept)
		b.expectSent("ab")
		b.stub.progress.Failures++
		b.wait(waited)
		expect(t, "PKTs after "+waited.String(), len(b.sent()), want)
	}
}

func TestALateACKSettlesARetransmissionThatStillWaits(t *testing.T) {
	b := newBench(t)
	parcels := b.send("a", kept)
	b.wait(ms)
	parcels = append(parcels, b.send("b", kept)...)
	first := b.expectSent("ab")
	b.stub.progress.Failures++
	b.wait(timeout)
	again := b.expectSent("a")
	b.ack(first[1])
	b.expectFates(parcels, unsettled, delivered)
	b.ack(again...)
	b.expectSent("")
	b.expectFates(parcels, delivered, delivered)
}

func TestALateACKSettlesNoOtherParcel(t *testing.T) {
	b := newBench(t)
	b.send("a", kept)
	first := b.expectSent("a") // its number is zero, as is the last number of a parcel that was never sent
	b.wait(timeout)
	others := b.send("bc", kept)
	b.ack(first...)
	b.expectFates(others, unsettled, unsettled)
}

func TestClosingAFlowDropsWhatWaitsAndRetransmitsNothing(t *testing.T) {
	b := newBench(t)
	parcels := slices.Concat(b.send("abc", kept), b.send("h", Traits{Kept: true, Handshake: true}))
	sent := b.expectSent("abh")
	b.wait(0)
	b.Close(b.flow)
	b.wait(0)
	b.expectFates(parcels, unsettled, unsettled, givenUp, unsettled)
	b.ack(sent[0])
	b.wait(timeout)
	b.expectFates(parcels, delivered, givenUp, givenUp, givenUp)
	b.expectSent("")
}

// A parcel itself fails the test if it is settled twice.
func TestWhateverHappensEveryParcelIsSettledExactlyOnce(t *testing.T) {
	for seed := range uint64(10) {
		b, random := newBench(t, func(p *Policy) { p.Retransmissions, p.Hold = 2, time.Second }), rand.New(rand.NewPCG(seed, 1))
		parcels, sent := b.send("a", kept), b.sent()
		for range 400 {
			switch sent = append(sent, b.sent()...); random.IntN(8) {
			case 0, 1:
				parcels = append(parcels, b.send("aA", Traits{Kept: random.IntN(8) > 0, Handshake: random.IntN(16) == 0})...)
			case 2, 3, 4: // in time, late or repeated
				b.ack(sent[len(sent)-1-random.IntN(min(len(sent), 8))])
			case 5:
				b.stub.progress.Failures++
				parcels[random.IntN(len(parcels))].expired = true
			default:
				b.wait(time.Duration(random.Int64N(int64(timeout))))
			}
		}
		b.Close(b.flow)
		b.wait(timeout)
		if slices.ContainsFunc(parcels, func(p *parcel) bool { return p.fate == unsettled }) || b.flow.window.inFlight != 0 {
			t.Errorf("seed %d: a parcel is not settled, or %d are in flight", seed, b.flow.window.inFlight)
		}
	}
}

func TestALateACKSettlesNoOtherParcelsRetransmission(t *testing.T) {
	b := newBench(t)
	b.send("a", kept)
	b.wait(ms)
	other := b.send("b", kept)
	first := b.expectSent("ab")
	b.stub.progress.Failures++
	b.wait(timeout)
	b.expectSent("a")
	b.ack(first[0])
	b.expectFates(other, unsettled)
}
