package estimator

import (
	"math"
	"testing"
	"time"

	"pgregory.net/rapid"

	"castor/internal/base/seeded"
)

const ms = time.Millisecond

// counts is a running average as the report writes it.
type counts struct{ alpha, beta float64 }

func (c *counts) add(delta, successes, failures float64) {
	c.alpha, c.beta = delta*c.alpha+successes, delta*c.beta+failures
}

func (c *counts) value() float64 { return c.alpha / (c.alpha + c.beta) }

func TestReliabilityIsTheMeanOfTwoDecayingAverages(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		delta := rapid.Float64Range(0.1, 0.99).Draw(t, "delta")
		var r Reliability
		all, first := counts{0, 1}, counts{0, 1}
		for _, event := range rapid.SliceOfN(rapid.IntRange(0, 3), 20, 200).Draw(t, "events") {
			switch event {
			case 0:
				r.Delivered(delta, true)
				all.add(delta, 1, 0)
				first.add(delta, 1, 0)
			case 1:
				r.Delivered(delta, false)
				all.add(delta, 1, 0)
			case 2:
				r.Outrun(delta)
				first.add(delta, 0, 1)
			case 3:
				r.Lost(delta)
				all.add(delta, 0, 1)
				first.add(delta, 0, 1)
			}
			if got, want := r.Value(), (all.value()+first.value())/2; !(math.Abs(got-want) < 1e-9) {
				t.Fatalf("got %v, want %v", got, want)
			}
		}
	})
}

func TestReliabilityStaysInRangeThroughLongRuns(t *testing.T) {
	var r Reliability
	for i := range 20000 {
		if v := r.Value(); !(0 <= v && v <= 1) {
			t.Fatalf("%v after %d events", v, i)
		}
		if i/5000%2 == 0 {
			r.Delivered(0.8, true)
		} else {
			r.Lost(0.8)
		}
	}
}

var bounds = Bounds{Floor: 100 * ms, Initial: 500 * ms, Cap: time.Second}

func TestTheTimeoutIsRFC6298sWithAMargin(t *testing.T) {
	var r RoundTrip
	for _, step := range []struct{ timeout, next time.Duration }{{500 * ms, 80 * ms}, {340 * ms, 160 * ms}, {390 * ms, 0}} {
		if got := r.Timeout(bounds); got != step.timeout {
			t.Errorf("got %v, want %v", got, step.timeout)
		}
		r.Add(step.next)
	}
}

func TestTheTimeoutStaysBetweenItsFloorAndCap(t *testing.T) {
	var steady, stretched RoundTrip
	for range 200 {
		steady.Add(0)
		stretched.Add(stretched.Timeout(bounds) - 1) // a relay that answers at the last moment
	}
	if low, high := steady.Timeout(bounds), stretched.Timeout(bounds); low.Round(ms) != bounds.Floor || high != bounds.Cap {
		t.Errorf("timeouts are %v and %v", low, high)
	}
}
