package forward

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/link"
	"castor/internal/ratelimit"
	"castor/internal/wire"
)

// An honest neighbour passes on what all of its own neighbours bring, so a few of
// them can use up its budget of signature checks here. It then has a reserve, of
// which each certified source gets a little.
var (
	neighborReserve = ratelimit.Rate{Every: 10 * time.Millisecond, Burst: 128}
	originReserve   = ratelimit.Rate{Every: 100 * time.Millisecond, Burst: 16}
)

// forfeit is how long a forgery costs a neighbour its reserve. No honest one passes any on.
const forfeit = 5 * time.Second

// allegedClaim is the claim of a PKT that is yet to be verified: a neighbour that lies
// about the source wastes only its own budgets. It has no budgets if the source is unknown.
// A tree bears no stamp, so it is as current as its flow, which may be nil.
func (r *Router) allegedClaim(now mono.Time, f *flow, p *wire.PKT) claim {
	o := r.findOrigin(p.Header.Source.ID())
	switch {
	case o == nil:
		return claim{rank: ratelimit.Newcomer}
	case p.Seq.Signed():
		return r.claimOf(o, o.freshness.current(now, p.Seq), p.Header.Destination)
	}
	return r.claimOf(o, f != nil && f.rank != ratelimit.Last, p.Header.Destination)
}

// takeReserve pays for a signature check. A tree's key may be anyone's, so it must be known.
func (r *Router) takeReserve(now mono.Time, from *link.Neighbor, f *flow, p *wire.PKT) bool {
	c, deserves := r.allegedClaim(now, f, p), p.Seq.Signed()
	if c.budgets != nil {
		deserves = c.reserve.ReadyAt(originReserve, 1) <= now
	}
	return deserves && now >= from.Account.ReserveAt && from.Account.Reserve.TakeAs(now, neighborReserve, c.rank, 1)
}

// chargeReserve bills the source, once its signature has held.
func (r *Router) chargeReserve(now mono.Time, f *flow, p *wire.PKT) {
	if c := r.allegedClaim(now, f, p); c.budgets != nil {
		c.reserve.Take(now, originReserve, 1)
	}
}
