package ratelimit

import (
	"time"

	"castor/internal/base/mono"
)

// Range is an Allowance's setting: the time per flood, and the burst.
type Range struct {
	Fastest, Initial, Slowest time.Duration
	Burst                     int
}

// Allowance is the report's limiter (section V-E): a rate of floods that doubles
// when one is acknowledged and halves when one is not. The report queues what comes
// too soon, while this refuses it. The zero Allowance is full, at the initial rate.
type Allowance struct {
	bucket Bucket
	every  time.Duration
}

func (a *Allowance) rate(r Range) Rate {
	if a.every == 0 {
		a.every = r.Initial
	}
	return Rate{a.every, r.Burst}
}

// Take admits one flood, if that leaves spare tokens for others.
func (a *Allowance) Take(now mono.Time, r Range, spare int) bool {
	rate := a.rate(r)
	rate.Burst -= spare
	return a.bucket.Take(now, rate, 1)
}

// Charge takes n more tokens, on credit if need be.
func (a *Allowance) Charge(now mono.Time, r Range, n int) {
	a.bucket.Charge(now, a.rate(r), n)
}

// Settle adjusts the rate to the outcome of a flood.
func (a *Allowance) Settle(now mono.Time, r Range, acknowledged bool) {
	before := a.rate(r).Every
	if acknowledged {
		a.every = max(before/2, r.Fastest)
	} else {
		a.every = min(before*2, r.Slowest)
	}
	// The tokens that are missing come back at the new rate.
	if missing := a.bucket.fullAt.Sub(now); missing > 0 {
		a.bucket.fullAt = now.Add(time.Duration(float64(missing) / float64(before) * float64(a.every)))
	}
}

// suspend leaves no token for a while.
func (a *Allowance) suspend(now mono.Time, r Range, d time.Duration) {
	a.bucket.fullAt = now.Add(d + time.Duration(r.Burst)*a.rate(r).Every)
}
