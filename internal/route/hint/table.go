package hint

import (
	"cmp"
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
	// trafficLife is how long the way of a delivered packet counts.
	trafficLife = time.Second
)

// Way is a neighbour that has brought a signer's PKT.
type Way struct {
	Via     *link.Neighbor
	heardAt mono.Time
	// cost is what the way is said to cost.
	cost time.Duration
	// first is set for the way by which the latest flood came first. Claims cost nothing, so they can't push that out.
	first bool
}

// signer is what is known of the ways to one node.
type signer struct {
	// latest is its newest PKT, which came at heardAt. Copies of older ones teach nothing.
	latest  wire.Ref
	heardAt mono.Time
	// ways are in the order of preference.
	ways []Way
	// traffic is the way by which its packets last came that were delivered.
	traffic Way
}

// Table keeps the ways by which other nodes' signed PKTs have come, so that one flood serves every flow to its source.
type Table struct {
	policy Policy
	credit *Credit
	// signers belong to the neighbour that brought them, so that none can push out the others'.
	signers *fair.Table[identity.ID, *ratelimit.Account, *signer]
}

// NewTable returns an empty one.
func NewTable(policy Policy, credit *Credit) *Table {
	return &Table{policy: policy, credit: credit, signers: fair.NewTable[identity.ID, *ratelimit.Account, *signer](maxSigners, nil)}
}

// Note takes a copy of a PKT that a node has signed. One that may have come through this node is no way.
func (t *Table) Note(now mono.Time, id identity.ID, c route.SignedCopy) {
	if t.policy.Life == 0 || c.MayLeadBack {
		return
	}
	s := t.signers.Get(id)
	if c.First && (s == nil || c.Seq > s.latest.Seq || t.expired(now, s.heardAt)) {
		s = t.renew(now, id, c)
	}
	if s == nil || s.latest != c.Ref {
		return
	}
	way := Way{c.From, now, c.WayCost(), c.First && c.Flood}
	if !c.Flood && len(s.ways) > 0 { // a unicast states no cost, and must not seem cheaper than the ways that do
		way.cost += s.ways[0].cost
	}
	if i := slices.IndexFunc(s.ways, func(old Way) bool { return old.Via.SameWay(c.From) }); i >= 0 {
		way.cost, way.first, s.ways = s.ways[i].cost, s.ways[i].first, slices.Delete(s.ways, i, i+1)
	}
	s.ways = append(s.ways, way)
	if t.order(now, s); len(s.ways) > maxWays {
		last := maxWays
		if s.ways[last].first && t.class(now, s.ways[last]) == good {
			last--
		}
		s.ways = slices.Delete(s.ways, last, last+1)
	}
}

// renew takes the first copy of a signer's newest PKT. A flood finds all ways anew.
func (t *Table) renew(now mono.Time, id identity.ID, c route.SignedCopy) *signer {
	s := t.signers.Get(id)
	if s == nil {
		s = new(signer)
		t.signers.Put(id, c.From.Account, 1, s)
	}
	t.signers.Touch(id)
	if s.latest, s.heardAt = c.Ref, now; c.Flood {
		s.ways = slices.Delete(s.ways, 0, len(s.ways))
	}
	return s
}

// NoteTraffic takes a neighbour that has brought a node's packet, which was then delivered.
func (t *Table) NoteTraffic(now mono.Time, id identity.ID, via *link.Neighbor) {
	if s := t.signers.Get(id); s != nil && t.policy.Reverse {
		s.traffic = Way{Via: via, heardAt: now}
	}
}

// Traffic returns the neighbour by which a node's own packets are coming, or nil. Its ACKs cross each link of that way, backward.
func (t *Table) Traffic(now mono.Time, from identity.ID) *link.Neighbor {
	if s := t.signers.Get(from); s != nil && s.traffic.Via != nil && now.Sub(s.traffic.heardAt) < trafficLife && !s.traffic.Via.Gone() {
		return s.traffic.Via
	}
	return nil
}

// Ways returns those to a node, the best first. They are valid until the next call.
func (t *Table) Ways(now mono.Time, to identity.ID) []Way {
	s := t.signers.Get(to)
	if s == nil {
		return nil
	}
	t.order(now, s)
	return s.ways
}

// order drops the ways that have expired, and sorts the rest by class and cost. Among equals the first heard leads.
func (t *Table) order(now mono.Time, s *signer) {
	s.ways = slices.DeleteFunc(s.ways, func(w Way) bool { return t.expired(now, w.heardAt) || w.Via.Gone() })
	slices.SortStableFunc(s.ways, func(a, b Way) int {
		return cmp.Or(cmp.Compare(t.class(now, a), t.class(now, b)), cmp.Compare(a.cost, b.cost))
	})
}

// class orders ways. The lowest is the best.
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
	case t.credit.Discredited(now, w.Via):
		return discredited
	}
	return good
}

func (t *Table) expired(now, heardAt mono.Time) bool { return now.Sub(heardAt) > t.policy.Life }
