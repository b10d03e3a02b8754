package ratelimit

import "testing"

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
