package ratelimit

import (
	"time"

	"castor/internal/base/mono"
)

// Rate is a token bucket's setting.
type Rate struct {
	// Every is the time that one token takes to come back.
	Every time.Duration
	Burst int
}

// Bucket is a token bucket, kept as the time at which it will be full again.
// The zero Bucket is full.
type Bucket struct {
	fullAt mono.Time
}

// Has reports whether the bucket holds n tokens.
func (b *Bucket) Has(now mono.Time, rate Rate, n int) bool { return b.ReadyAt(rate, n) <= now }

// Tokens returns how many the bucket holds. It is negative for a debt.
func (b *Bucket) Tokens(now mono.Time, rate Rate) int {
	return rate.Burst - int((max(b.fullAt.Sub(now), 0)+rate.Every-1)/rate.Every)
}

// Take spends n tokens, if there are that many.
func (b *Bucket) Take(now mono.Time, rate Rate, n int) bool {
	if !b.Has(now, rate, n) {
		return false
	}
	b.Charge(now, rate, n)
	return true
}

// Charge spends n tokens, on credit if need be.
func (b *Bucket) Charge(now mono.Time, rate Rate, n int) {
	b.fullAt = max(b.fullAt, now).Add(time.Duration(n) * rate.Every)
}

// Press is Take of one token that spends it even if there is none, so that whoever
// keeps pressing gets nothing.
func (b *Bucket) Press(now mono.Time, rate Rate) bool {
	if b.Take(now, rate, 1) {
		return true
	}
	b.fullAt = now.Add(time.Duration(rate.Burst) * rate.Every)
	return false
}

// ReadyAt returns the time from which the bucket holds n tokens.
func (b *Bucket) ReadyAt(rate Rate, n int) mono.Time {
	return b.fullAt.Add(-time.Duration(rate.Burst-n) * rate.Every)
}

// Refund gives back the tokens that d would bring.
func (b *Bucket) Refund(d time.Duration) { b.fullAt = max(b.fullAt.Add(-d), 0) }
