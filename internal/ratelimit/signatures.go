package ratelimit

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/wire"
)

// An honest neighbour passes on what all of its own neighbours bring, so a few of
// them can use up its budget of signature checks here. It then has a reserve, of
// which each certified source gets a little.
var (
	neighborReserve = Rate{Every: 10 * time.Millisecond, Burst: 128}
	originReserve   = Rate{Every: 100 * time.Millisecond, Burst: 16}
)

const (
	// forfeit is how long a forgery costs a neighbour its reserve. No honest one passes any on.
	forfeit = 5 * time.Second
	// pktsPerSignature of a known tree earn one more check, so that a fast flow pays for its own trees.
	pktsPerSignature = 64
)

type neighborSignatures struct {
	budget  Bucket
	reserve Shared
	// reserveAt is when a neighbour that has brought a forgery may use the reserve again.
	reserveAt mono.Time
}

// Check is a signature check that has been admitted.
type Check struct {
	from      *Account
	onReserve bool
}

// AdmitSignature charges a neighbour for checking a full PKT. flow is nil if that is unknown.
func (l *Limiter) AdmitSignature(now mono.Time, from *Account, flow *FlowAccount, p *wire.PKT) (Check, Refusal) {
	n := &from.signatures
	if n.budget.Take(now, l.policy.Signatures, 1) {
		return Check{from: from}, Admitted
	}
	// A tree's key may be anyone's, so it must be known. A signed PKT brings its certificate.
	c, deserves := l.alleged(now, flow, p), p.Seq.Signed()
	if c.origin != nil {
		deserves = c.budgets().signatures.Has(now, originReserve, 1)
	}
	return Check{from, true}, Signatures.unless(deserves && now >= n.reserveAt && n.reserve.TakeAs(now, neighborReserve, c.rank, 1))
}

// Forged takes the news that a check has failed.
func (l *Limiter) Forged(now mono.Time, check Check) {
	check.from.signatures.reserveAt = now.Add(forfeit)
}

// Verified takes the news that a check has held. Only then can the source be billed for it.
func (l *Limiter) Verified(now mono.Time, check Check, flow *FlowAccount, p *wire.PKT) {
	if !check.onReserve {
		return
	}
	if c := l.alleged(now, flow, p); c.origin != nil {
		c.budgets().signatures.Take(now, originReserve, 1)
	}
}

// Vouched credits a neighbour for a PKT that a known tree has vouched for.
func (l *Limiter) Vouched(from *Account) {
	from.signatures.budget.Refund(l.policy.Signatures.Every / pktsPerSignature)
}
