package ratelimit

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// A relay that has forgotten a flow, or never knew it, can't tell a recording from a new PKT.
// So a source numbers all its signed PKTs by one clock, and what is behind its newest stamp
// is stale. That may still be genuine, as a source can lose its clock, but it is paid for apart.

// stampTolerance is how late a PKT may come behind a newer one, and still be current.
const stampTolerance = 2 * time.Second

// freshness is the newest stamp that has come from an origin.
type freshness struct {
	newest wire.Seq
	seenAt mono.Time
}

// current reports whether a signed PKT is no likely replay. All of a source that has
// never sent a stamp are.
func (f *freshness) current(now mono.Time, seq wire.Seq) bool {
	return f.newest == 0 || seq > f.newest ||
		now.Sub(f.seenAt) <= stampTolerance && f.newest-seq <= wire.Ticks(stampTolerance)
}

func (f *freshness) note(now mono.Time, seq wire.Seq) {
	if seq >= wire.FirstStamp && seq > f.newest {
		f.newest, f.seenAt = seq, now
	}
}

// Claim says which of its origin's budgets a signed PKT spends, and its rank in those that all share.
type Claim struct {
	origin *Origin
	rank   Rank
}

// Stale reports whether the PKT is older than others of its source, and so likely a replay.
func (c Claim) Stale() bool { return c.rank == Last }

// Certificate returns the source's, or nil for the zero Claim.
func (c Claim) Certificate() *identity.Certificate {
	if c.origin == nil {
		return nil
	}
	return c.origin.certificate
}

// budgets needs a signed PKT's claim. Only those can be floods, scouts, announcements or handshakes.
func (c Claim) budgets() *originBudgets {
	if c.Stale() {
		return &c.origin.stale
	}
	return &c.origin.current
}

// claimOf ranks a flow as its more junior end. A minted member could otherwise borrow
// a senior's rank, by making it answer.
func (l *Limiter) claimOf(o *Origin, current bool, destination identity.ID) Claim {
	if !current {
		return Claim{o, Last}
	}
	return Claim{o, max(o.rank, l.RankOf(destination))}
}

// Claim returns that of a signed PKT that has been verified, and takes note of its stamp.
func (l *Limiter) Claim(now mono.Time, o *Origin, flow *FlowAccount, p *wire.PKT) Claim {
	c := l.claimOf(o, o.freshness.current(now, p.Seq), p.Header.Destination)
	if !c.Stale() {
		flow.Rank, o.used = c.rank, now
		o.freshness.note(now, p.Seq)
		l.origins.newcomers.Touch(o.certificate.ID)
	}
	return c
}

// alleged is the claim of a PKT that is yet to be verified: a neighbour that lies about the
// source wastes only its own budgets. It has no origin if the source is unknown.
// A tree bears no stamp, so it is as current as its flow, which may be nil.
func (l *Limiter) alleged(now mono.Time, flow *FlowAccount, p *wire.PKT) Claim {
	o := l.origins.find(p.Header.Source.ID())
	switch {
	case o == nil:
		return Claim{rank: Newcomer}
	case p.Seq.Signed():
		return l.claimOf(o, o.freshness.current(now, p.Seq), p.Header.Destination)
	}
	return l.claimOf(o, flow != nil && flow.Rank != Last, p.Header.Destination)
}
