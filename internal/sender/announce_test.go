package sender

import (
	"testing"
	"time"

	"castor/internal/wire"
)

func TestAnAnnouncementIsASignedFloodToEveryoneThatIsSentOnce(t *testing.T) {
	b := newBench(t)
	b.Announce(b.now, []byte("a"), false)
	b.Announce(b.now, []byte("b"), true)
	b.AnnounceBulk(b.now, []byte("c"), false)
	b.wait(time.Minute)
	sent := b.expectSent("abc")
	for i, flags := range []wire.Flags{wire.Flood, wire.Flood | wire.Thorough, wire.Flood | wire.Bulk} {
		expect(t, "the flags", sent[i].Flags, flags)
		expect(t, "the destination", sent[i].Header.Destination, wire.Everyone)
		b.expectSignature(sent[i])
	}
}

func TestAnnouncementsKeepToTheirAllowanceAndBulkOnesToAnother(t *testing.T) {
	for thorough, want := range map[bool]int{false: 24, true: 8} {
		b := newBench(t)
		check := func(want int, announce func() bool) {
			t.Helper()
			for i := range want + 2 {
				expect(t, "admitted", announce(), i < want)
			}
			expect(t, "sent", len(b.sent()), want)
		}
		check(want, func() bool { return b.Announce(b.now, []byte("a"), thorough) })
		check(32, func() bool { return b.AnnounceBulk(b.now, []byte("a"), false) })
	}
}

func TestAnnouncementsShareAFlowUntilItHasLongBeenIdle(t *testing.T) {
	b := newBench(t)
	announce := func(after time.Duration) wire.FlowID {
		b.wait(after)
		b.Announce(b.now, []byte("a"), false)
		return b.expectSent("a")[0].Flow
	}
	first := announce(0)
	stub := b.everyone.route.(*stubRoute)
	for range 2 {
		expect(t, "the flow, while in use", announce(IdleLife), first)
	}
	if announce(IdleLife+1) == first || !stub.closed {
		t.Error("an idle flow was not closed and replaced")
	}
}
