package ratelimit

import (
	"testing"
	"time"
)

func TestAnOwnBulkFloodThatHasAnotherWayGoesOnlyWhileRelaysHaveRoom(t *testing.T) {
	b := newBench(t)
	b.AdmitBulk(b.now, b.origin(), 30)
	b.expect(func() Refusal { return b.AdmitOwnBulk(b.now, 1, true) }, 2, NodeBulk)
	b.expect(func() Refusal { return b.AdmitOwnBulk(b.now, 1, false) }, 30, OriginBulk)
}

func TestHeavyOriginsLeaveHalfOfTheBulkBudgetToLightOnes(t *testing.T) {
	b := newBench(t)
	bulk := func(c Claim) func() Refusal { return func() Refusal { return b.AdmitBulk(b.now, c, 1) } }
	b.expect(bulk(b.origin()), 40, OriginBulk)
	b.expect(bulk(b.origin()), 64-40, NodeBulk)
	if count, _ := untilRefused(func() Refusal { return b.AdmitBulk(b.now, b.origin(), 1) }); count < 64 {
		t.Errorf("light origins get %d", count)
	}
}

func TestABusySourcesBroadcastsWaitLongerAsRelaysFillUp(t *testing.T) {
	b := newBench(t)
	expectWait := func(want time.Duration) {
		t.Helper()
		if wait, why := b.AdmitBroadcastPacket(b.now, 100); wait != want || why != Admitted {
			t.Errorf("got %v and %v, want a wait of %v", wait, why, want)
		}
	}
	fill := func(origins int) {
		for range origins {
			b.AdmitBulk(b.now, b.origin(), 32)
		}
	}
	fill(2)
	for range modestBurst {
		expectWait(0)
	}
	expectWait(bulkGap)
	fill(2)
	expectWait(maxBatchWait)
	b.expect(func() Refusal { _, why := b.AdmitBroadcastPacket(b.now, 100); return why }, bulkBurst-modestBurst-2, OriginBulk)
}
