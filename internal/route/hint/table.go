// Package hint keeps the ways by which other nodes' signed PKTs have come. They lead back to the signer, so
// one flood serves every flow to that node. Any of it may be a lie, so a hint only chooses what a flow tries first.
package hint

import (
	"cmp"
	"math"
	"slices"
	"time"

	"castor/internal/base/fair"
	"castor/internal/base/mono"
	"castor/internal/link"
	"castor/internal/ratelimit"
	"castor/internal/route"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

const (
	maxSigners = 2048
	maxWays    = 4
	// unknown is the cost of a way through a relay that states none.
	unknown = time.Duration(math.MaxInt64)
)

// Policy holds a table's tunables.
type Policy struct {
	// Life is how long a way counts, as nodes move. With zero there are no hints.
	Life time.Duration
	// Costs lets a cheaper way pass one that was heard earlier.
	Costs bool
	// Credit orders ways by what their neighbours have delivered. Without it every claim is believed.
	Credit bool
}

// DefaultPolicy returns what castord runs.
func DefaultPolicy() Policy { return Policy{Life: 30 * time.Second, Costs: true, Credit: true} }

// Way is a neighbour that has brought a signer's PKT.
type Way struct {
	Via     *link.Neighbor
	HeardAt mono.Time
	// cost is that of the link, plus what the neighbour is believed about the rest.
	cost time.Duration
}

// signer is what is known of the ways to one node.
type signer struct {
	// latest is its newest PKT, which came at heardAt. Copies of older ones teach nothing.
	latest  wire.Ref
	heardAt mono.Time
	// ways are in the order of preference.
	ways []Way
	// stated is the cost that this node gave as it passed on the latest flood.
	stated time.Duration
}

// Table is one node's hints.
type Table struct {
	Credit
	policy    Policy
	neighbors route.Neighbors
	// signers belong to the neighbour that brought them, so that none can push out the others'.
	signers *fair.Table[identity.ID, *ratelimit.Account, *signer]
}

// New returns an empty table. rushes reports whether a neighbour is suspected of rushing.
func New(policy Policy, neighbors route.Neighbors, rushes func(*link.Neighbor) bool) *Table {
	return &Table{
		Credit: newCredit(rushes), policy: policy, neighbors: neighbors,
		signers: fair.NewTable[identity.ID, *ratelimit.Account, *signer](maxSigners, nil),
	}
}

// Note takes a copy of a PKT that a node has signed.
func (t *Table) Note(now mono.Time, id identity.ID, c route.SignedCopy) {
	if t.policy.Life == 0 {
		return
	}
	s := t.signers.Get(id)
	if c.First && (s == nil || c.Seq > s.latest.Seq || t.expired(now, s.heardAt)) {
		s = t.renew(now, id, c)
	}
	if s == nil || s.latest != c.Ref {
		return
	}
	claim := t.claimOf(id, c)
	// Babel's feasibility condition: a neighbour that claims more than this node did may lead back here.
	if c.AfterOwn && (claim == unknown || claim > s.stated) {
		return
	}
	t.add(now, s, Way{Via: c.From, HeardAt: now, cost: t.costOf(s, c.From, claim)})
}

// renew takes the first copy of a signer's newest PKT. A flood finds all ways anew.
func (t *Table) renew(now mono.Time, id identity.ID, c route.SignedCopy) *signer {
	s := t.signers.Get(id)
	if s == nil {
		s = &signer{stated: unknown}
		t.signers.Put(id, c.From.Account, 1, s)
	}
	t.signers.Touch(id)
	if s.latest, s.heardAt = c.Ref, now; c.Flood {
		s.ways, s.stated = s.ways[:0], unknown
	}
	return s
}

// claimOf returns what a copy's sender says of its own way to the signer. Only the signer's is zero.
func (t *Table) claimOf(id identity.ID, c route.SignedCopy) time.Duration {
	switch {
	case c.From.Certificate.ID == id:
		return 0
	case c.PathCost == wire.NoPathCost || !t.policy.Costs:
		return unknown
	}
	return max(c.PathCost.Airtime(), 1)
}

// costOf adds the link to a claim. Lies would win every comparison, and spread with the flood. So
// only a neighbour that is in credit may undercut the ways that were heard before it.
func (t *Table) costOf(s *signer, via *link.Neighbor, claim time.Duration) time.Duration {
	if claim == unknown {
		return unknown
	}
	cost := claim + t.neighbors.Cost(via)
	if claim == 0 || len(s.ways) == 0 || !t.policy.Credit || t.InCredit(via) {
		return cost
	}
	return max(cost, s.ways[0].cost)
}

func (t *Table) add(now mono.Time, s *signer, w Way) {
	if i := slices.IndexFunc(s.ways, func(old Way) bool { return old.Via.SameWay(w.Via) }); i >= 0 {
		w.cost = min(w.cost, s.ways[i].cost)
		s.ways = slices.Delete(s.ways, i, i+1)
	}
	s.ways = append(s.ways, w)
	t.order(now, s)
	s.ways = slices.Delete(s.ways, min(len(s.ways), maxWays), len(s.ways))
}

// order drops the ways that have expired, and sorts the rest. Among equals the first heard leads.
func (t *Table) order(now mono.Time, s *signer) {
	s.ways = slices.DeleteFunc(s.ways, func(w Way) bool { return t.expired(now, w.HeardAt) || w.Via.Gone() })
	slices.SortStableFunc(s.ways, func(a, b Way) int {
		return cmp.Or(cmp.Compare(t.class(now, a), t.class(now, b)), cmp.Compare(a.cost, b.cost))
	})
}

// class outweighs a way's cost. The lowest is the best.
type class uint8

const (
	good class = iota
	discredited
	broken
)

func (t *Table) class(now mono.Time, w Way) class {
	switch {
	case !w.Via.Usable(now):
		return broken
	case t.policy.Credit && t.Discredited(w.Via):
		return discredited
	}
	return good
}

func (t *Table) expired(now, heardAt mono.Time) bool { return now.Sub(heardAt) > t.policy.Life }

// Best returns the way to a node that is most worth a try, if there is one.
func (t *Table) Best(now mono.Time, to identity.ID) (best Way, known bool) {
	s := t.signers.Get(to)
	if s == nil {
		return Way{}, false
	}
	if t.order(now, s); len(s.ways) == 0 || t.class(now, s.ways[0]) == broken {
		return Way{}, false
	}
	return s.ways[0], true
}

// StateCost returns what this node says of its way to a signer, as it passes that one's flood on.
func (t *Table) StateCost(now mono.Time, id identity.ID) wire.PathCost {
	best, known := t.Best(now, id)
	if !known || !t.policy.Costs {
		return wire.NoPathCost
	}
	cost := wire.PathCostOf(best.cost)
	if cost != wire.NoPathCost {
		t.signers.Get(id).stated = cost.Airtime()
	}
	return cost
}
