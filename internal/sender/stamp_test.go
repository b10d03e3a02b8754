package sender

import (
	"testing"
	"time"

	"castor/internal/trust/identity"
	"castor/internal/wire"
)

func TestAllFlowsTakeTheirStampsFromOneClockThatRisesWithTime(t *testing.T) {
	b := newBench(t)
	first := b.Stamp(b.now)
	b.send("h", Traits{Handshake: true})
	b.Announce(b.now, []byte("l"), false)
	b.flow = b.Open(identity.ID{2}, secrets{})
	b.send("h", Traits{Handshake: true})
	for i, p := range b.expectSent("hlh") {
		expect(t, "the stamp", p.Seq, first+wire.Seq(i))
	}
	expect(t, "the first is a stamp", first >= wire.FirstStamp, true)
	expect(t, "a minute later", b.Stamp(b.now.Add(time.Minute)), first+wire.Ticks(time.Minute))
}

func TestTheClockIsOnlySetForwardAndNeverToItsEnd(t *testing.T) {
	b := newBench(t)
	first := b.Stamp(b.now)
	b.RaiseStamp(b.now, first-100)
	expect(t, "set back", b.Stamp(b.now), first)
	b.RaiseStamp(b.now, first+100)
	expect(t, "set forward, a second later", b.Stamp(b.now.Add(time.Second)), first+100+wire.Ticks(time.Second))
	b.RaiseStamp(b.now, 2*wire.FirstSigned-1)
	expect(t, "set to the last number", b.Stamp(b.now), lastLeap)
}

func TestASourceLeapsADayPastAStampOfItsFormerLife(t *testing.T) {
	b := newBench(t)
	first := b.Stamp(b.now)
	b.Overtake(b.now, first-1)
	expect(t, "after one that is behind", b.Stamp(b.now), first)
	b.Overtake(b.now, first)
	expect(t, "after one that is not", b.Stamp(b.now), first+wire.Ticks(24*time.Hour))
}
