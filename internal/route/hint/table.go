package hint

import (
	"cmp"
	"slices"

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
)

// Way is a neighbour that has brought a signer's PKT.
type Way struct {
	Via     *link.Neighbor
	heardAt mono.Time
}

// signer is what is known of the ways to one node.
type signer struct {
	// latest is its newest PKT, which came at heardAt. Copies of older ones teach nothing.
	latest  wire.Ref
	heardAt mono.Time
	// ways are in the order of preference.
	ways []Way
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

// Note takes a copy of a PKT that a node has signed. One that came after this node's own may lead back here, and is no way.
func (t *Table) Note(now mono.Time, id identity.ID, c route.SignedCopy) {
	if t.policy.Life == 0 || c.AfterOwn {
		return
	}
	s := t.signers.Get(id)
	if c.First && (s == nil || c.Seq > s.latest.Seq || t.expired(now, s.heardAt)) {
		s = t.renew(now, id, c)
	}
	if s == nil || s.latest != c.Ref {
		return
	}
	s.ways = append(slices.DeleteFunc(s.ways, func(old Way) bool { return old.Via.SameWay(c.From) }), Way{c.From, now})
	t.order(now, s)
	s.ways = slices.Delete(s.ways, min(len(s.ways), maxWays), len(s.ways))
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

// Ways returns those to a node, the best first. They are valid until the next call.
func (t *Table) Ways(now mono.Time, to identity.ID) []Way {
	s := t.signers.Get(to)
	if s == nil {
		return nil
	}
	t.order(now, s)
	return s.ways
}

// order drops the ways that have expired, and sorts the rest. Among equals the first heard leads.
func (t *Table) order(now mono.Time, s *signer) {
	s.ways = slices.DeleteFunc(s.ways, func(w Way) bool { return t.expired(now, w.heardAt) || w.Via.Gone() })
	slices.SortStableFunc(s.ways, func(a, b Way) int { return cmp.Compare(t.class(now, a), t.class(now, b)) })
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
