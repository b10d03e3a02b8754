package ratelimit

import (
	"testing"
	"time"

	"pgregory.net/rapid"

	"castor/internal/base/mono"
	"castor/internal/base/seeded"
)

func TestABucketActsLikeACountOfTokens(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		every, burst := rapid.IntRange(1, 20).Draw(t, "every"), rapid.IntRange(1, 10).Draw(t, "burst")
		rate := Rate{time.Duration(every), burst}
		var b Bucket
		var now mono.Time
		credit := every * burst // in nanoseconds
		for range 100 {
			wait, n := rapid.IntRange(0, 50).Draw(t, "wait"), rapid.IntRange(1, burst).Draw(t, "n")
			refund := rapid.IntRange(0, 5).Draw(t, "refund")
			b.Refund(time.Duration(refund))
			now, credit = now+mono.Time(wait), min(credit+wait+refund, every*burst)
			enough := credit >= n*every
			if (b.ReadyAt(rate, n) <= now) != enough || b.Take(now, rate, n) != enough {
				t.Fatalf("taking %d with a credit of %d: want %v", n, credit, enough)
			}
			if enough {
				credit -= n * every
			}
		}
	})
}

func TestAnAllowanceDoublesAndHalvesWithinItsRange(t *testing.T) {
	r := Range{Fastest: time.Second / 4, Initial: time.Second, Slowest: 2 * time.Second, Burst: 1}
	var a Allowance
	var now mono.Time
	for i, step := range []struct {
		acknowledged bool
		gapMillis    int
	}{{false, 2000}, {false, 2000}, {true, 1000}, {true, 500}, {true, 250}, {true, 250}, {false, 500}} {
		if !a.Take(now, r, 0) {
			t.Fatalf("flood %d was refused when due", i)
		}
		a.Settle(now, r, step.acknowledged)
		if now = now.Add(time.Duration(step.gapMillis) * time.Millisecond); a.Take(now-1, r, 0) {
			t.Fatalf("the flood after %d was admitted early", i)
		}
	}
}

func TestWhoeverKeepsPressingGetsNothing(t *testing.T) {
	var b Bucket
	rate, granted := Rate{time.Second, 4}, 0
	for i := range mono.Time(40) {
		if b.Press(i*mono.Time(time.Second/4), rate) {
			granted++
		}
	}
	if granted != 5 || !b.Press(mono.Time(11*time.Second), rate) {
		t.Errorf("%d were granted, or none after a pause", granted)
	}
}
