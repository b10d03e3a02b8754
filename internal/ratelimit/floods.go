package ratelimit

import (
	"time"

	"castor/internal/base/mono"
)

// Floods is the flood limiter's setting.
type Floods struct {
	// Neighbor bounds the broadcasts that one neighbour causes.
	Neighbor Range
	// Origin bounds those of one member.
	Origin Range
	// Reserve is the part of each burst that only flows or origins with an ACK to
	// their name may use, as a divisor: 4 keeps a quarter.
	Reserve int
	// A neighbour that is refused more often than Refusals allows is not running
	// the limiter itself. It causes no broadcast for the time Mute.
	Refusals Rate
	Mute     time.Duration
}

// Neighbor is the limiter's state for one neighbour.
type Neighbor struct {
	allowance  SharedAllowance
	refusals   Bucket
	mutedUntil mono.Time
}

// Origin is the limiter's state for one source key.
type Origin struct {
	allowance Allowance
	// proven is set while the origin's last settled flood was acknowledged.
	proven bool
}

// Muted reports whether the neighbour's floods of a rank are not worth verifying. An honest
// relay can be fed with others' floods until it is muted, so their seniors still pass.
func (n *Neighbor) Muted(now mono.Time, rank Rank) bool {
	return now < n.mutedUntil && n.allowance.precedence.Overdraft(rank, 1) == 0
}

// Admit decides whether to broadcast a PKT that a neighbour brought. onAir is asked last.
func (f *Floods) Admit(now mono.Time, n *Neighbor, o *Origin, rank Rank, onAir func() bool) bool {
	// An origin pays only for floods that go out, or a neighbour with no
	// allowance left could still spend that of others.
	trial := o.allowance
	if n.Muted(now, rank) || !trial.Take(now, f.Origin, 0) ||
		!n.allowance.TakeAs(now, f.Neighbor, rank, f.spare(f.Neighbor, o.proven), f.Neighbor.Burst/f.Reserve) {
		f.Refuse(now, n)
		return false
	}
	if !onAir() {
		return false
	}
	o.allowance = trial
	return true
}

// Spent reports whether an origin has no flood left.
func (f *Floods) Spent(now mono.Time, o *Origin) bool {
	trial := o.allowance
	return !trial.Take(now, f.Origin, 0)
}

// Suspend leaves an origin no flood for the time Mute.
func (f *Floods) Suspend(now mono.Time, o *Origin) {
	o.allowance.bucket.fullAt = now.Add(f.Mute + time.Duration(f.Origin.Burst)*o.allowance.rate(f.Origin).Every)
}

// Surcharge makes an origin pay n more tokens for a flood that is large.
func (f *Floods) Surcharge(now mono.Time, o *Origin, n int) { o.allowance.Charge(now, f.Origin, n) }

// Refuse counts a flood that was not passed on against the neighbour that brought it.
func (f *Floods) Refuse(now mono.Time, n *Neighbor) {
	if !n.refusals.Take(now, f.Refusals, 1) {
		n.mutedUntil = now.Add(f.Mute)
	}
}

// Source is the limiter's state for this node's own floods.
type Source struct {
	Origin
	precedence Precedence
}

// AdmitOwn holds a source to what its relays will admit. proven says that the
// flow has been acknowledged before.
func (f *Floods) AdmitOwn(now mono.Time, s *Source, rank Rank, proven bool) bool {
	// Relays grant no overdraft, so some tokens are kept for seniors even from proven flows.
	spare := max(f.spare(f.Origin, proven), f.Origin.Burst/f.Reserve/2)
	spare -= s.precedence.Overdraft(rank, spare)
	return s.precedence.Note(rank, 1, s.allowance.Take(now, f.Origin, spare))
}

// Settle records the outcome of an admitted flood. n is nil at the source.
func (f *Floods) Settle(now mono.Time, n *Neighbor, o *Origin, acknowledged bool) {
	if n != nil {
		n.allowance.Settle(now, f.Neighbor, acknowledged)
	}
	o.allowance.Settle(now, f.Origin, acknowledged)
	o.proven = acknowledged
}

func (f *Floods) spare(r Range, proven bool) int {
	if proven {
		return 0
	}
	return r.Burst / f.Reserve
}
