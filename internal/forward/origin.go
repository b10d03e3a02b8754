package forward

import (
	"bytes"
	"maps"
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/link"
	"castor/internal/ratelimit"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

const (
	// The first maxSeniors origins are ranked in the order heard, and nobody can displace
	// them. A key can be minted at will, but not backdated.
	maxSeniors   = 1024
	maxNewcomers = 1024
	// seniorLife is how long a silent origin keeps its rank.
	seniorLife = 7 * 24 * time.Hour
	// floodUnit is the payload for which a flood costs its origin one token.
	floodUnit = 512
)

// origin is a member whose signed PKTs have passed. Since those bear a
// certificate, an allowance costs an identity, and not just a new key.
type origin struct {
	// certificate is nil for a member that is only remembered from before a restart.
	certificate *identity.Certificate
	owner       *link.Account
	used        mono.Time
	rank        ratelimit.Rank
	freshness   freshness
	// Recordings of an origin's PKTs spend only its stale budgets.
	current, stale budgets
}

// budgets bound what one origin can cause.
type budgets struct {
	floods                               ratelimit.Origin
	bulk, handshakes, reserve, rollCalls ratelimit.Bucket
}

// claim says which of its origin's budgets a PKT spends, and its rank in those that all share.
type claim struct {
	*budgets
	rank ratelimit.Rank
}

func (c claim) stale() bool { return c.rank == ratelimit.Last }

// claimOf ranks a flow as its more junior end. A minted member could otherwise borrow
// a senior's rank, by making it answer.
func (r *Router) claimOf(o *origin, current bool, destination identity.ID) claim {
	if !current {
		return claim{&o.stale, ratelimit.Last}
	}
	return claim{&o.current, max(o.rank, r.rankOf(destination))}
}

func (r *Router) rankOf(id identity.ID) ratelimit.Rank {
	if o := r.seniors[id]; o != nil {
		return o.rank
	}
	if id == wire.Everyone || id == r.self.Certificate.ID {
		return 0
	}
	return ratelimit.Newcomer
}

func (r *Router) findOrigin(id identity.ID) *origin {
	if o := r.seniors[id]; o != nil {
		return o
	}
	return r.newcomers.Get(id)
}

// Remember gives a member the next rank, unless it has one or none is left.
func (r *Router) Remember(now mono.Time, id identity.ID) {
	if r.findOrigin(id) == nil && len(r.seniors) < maxSeniors && id != r.self.Certificate.ID {
		r.ranks = min(r.ranks+1, ratelimit.Newcomer)
		r.seniors[id] = &origin{rank: r.ranks, used: now}
	}
}

// originOf returns the origin of a PKT whose signature has held, or nil if its
// certificate does not.
func (r *Router) originOf(now mono.Time, from *link.Neighbor, p *wire.PKT) *origin {
	id := p.Header.Source.ID()
	o := r.findOrigin(id)
	if o == nil || o.certificate == nil || !bytes.Equal(o.certificate.Bytes(), p.Certificate) {
		certificate, err := r.self.Mesh.Verify(p.Certificate)
		if err != nil || certificate.Key != p.Header.Source {
			return nil
		}
		r.Remember(now, id)
		if o = r.findOrigin(id); o == nil {
			o = &origin{owner: from.Account, rank: ratelimit.Newcomer}
			r.newcomers.Put(id, from.Account, 1, o)
		}
		o.certificate = certificate
	}
	return o
}

// date sets the claim of a flow's signed PKT, which has been verified.
func (r *Router) date(now mono.Time, f *flow, o *origin, seq wire.Seq) {
	current := o.freshness.current(now, seq)
	f.origin, r.claim = o, r.claimOf(o, current, f.header.Destination)
	if current {
		f.rank, o.used = r.claim.rank, now
		o.freshness.note(now, seq)
		r.newcomers.Touch(f.source)
	}
}

// Member returns the certificate of a node whose signed PKTs have passed, or nil.
func (r *Router) Member(id identity.ID) *identity.Certificate {
	if o := r.findOrigin(id); o != nil {
		return o.certificate
	}
	return nil
}

// floodCost returns a flood's airtime, in that of a small one that relays thin out.
func floodCost(p *wire.PKT) int {
	cost := 1 + len(p.Payload)/floodUnit
	if p.Flags&(wire.Thorough|wire.Graft) != 0 {
		return 3 * cost
	}
	return cost
}

func (r *Router) sweepOrigins(now mono.Time) {
	maps.DeleteFunc(r.seniors, func(_ identity.ID, o *origin) bool { return now.Sub(o.used) > seniorLife })
	for _, o := range slices.Collect(r.newcomers.Values()) {
		if id := o.certificate.ID; now.Sub(o.used) > FlowLife {
			r.newcomers.Delete(id)
		} else if o.owner != nil && o.owner.Closed() {
			o.owner = nil
			r.newcomers.Put(id, nil, 1, o)
		}
	}
}
