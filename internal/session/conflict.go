package session

import (
	"net/netip"
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/link"
	"castor/internal/trust/identity"
)

const (
	maxConflicts = 32
	// conflictMemory is how long a conflict is shown after it was last noticed.
	conflictMemory = 5 * time.Minute
)

// ConflictKind says what two nodes share.
type ConflictKind string

// The kinds of conflict.
const (
	KeyConflict     ConflictKind = "key"
	AddressConflict ConflictKind = "address"
	NameConflict    ConflictKind = "name"
)

// Conflict is something that two machines hold, though only one should.
type Conflict struct {
	Kind ConflictKind
	// Name and Addr are those of the later claimant.
	Name string
	Addr netip.Addr
}

type conflictKey struct {
	kind     ConflictKind
	claimant identity.ID
}

type conflict struct {
	Conflict
	claimant *identity.Certificate
	noticed  mono.Time
}

// Cloned implements forward.Endpoint.
func (t *Table) Cloned(now mono.Time) { t.noteConflict(now, KeyConflict, t.self.Certificate) }

// NoteClaims compares a certificate with those of this node, its peers and its neighbours.
func (t *Table) NoteClaims(now mono.Time, c *identity.Certificate) {
	t.pin(now, c)
	t.compareClaims(now, c, t.self.Certificate)
	if holder := t.byAddr[c.IPv4.Addr()]; holder != nil && !holder.lost {
		t.compareClaims(now, c, holder.certificate)
	}
	for _, n := range t.neighbors.All() {
		if n.Usable(now) {
			t.compareClaims(now, c, n.Certificate)
		}
	}
}

func (t *Table) compareClaims(now mono.Time, claimant, holder *identity.Certificate) {
	switch {
	case claimant.ID == holder.ID:
	case claimant.IPv4.Addr() == holder.IPv4.Addr():
		t.noteConflict(now, AddressConflict, claimant)
	case claimant.Name == holder.Name:
		t.noteConflict(now, NameConflict, claimant)
	}
}

func (t *Table) noteConflict(now mono.Time, kind ConflictKind, c *identity.Certificate) {
	key := conflictKey{kind, c.ID}
	known := t.conflicts.Get(key)
	if known != nil && now.Sub(known.noticed) < conflictMemory {
		known.noticed = now
		return
	}
	t.conflicts.Put(key, kind, 1, &conflict{Conflict{kind, c.Name, c.IPv4.Addr()}, c, now})
	t.report(conflictEvents[kind], c, c.IPv4.Addr())
}

var conflictEvents = map[ConflictKind]tally.EventKind{
	KeyConflict: tally.KeyClone, AddressConflict: tally.AddressConflict, NameConflict: tally.NameConflict,
}

// Conflicts returns those noticed lately, or that still hold between this node and a neighbour.
func (t *Table) Conflicts(now mono.Time) []Conflict {
	var recent []Conflict
	own := t.self.Certificate
	for c := range t.conflicts.Values() {
		stillHere := func(n *link.Neighbor) bool {
			return n.Certificate.Name == c.Name && n.Certificate.Owns(c.Addr) && (own.Owns(c.Addr) || own.Name == c.Name)
		}
		if now.Sub(c.noticed) < conflictMemory || slices.ContainsFunc(t.neighbors.All(), stillHere) {
			recent = append(recent, c.Conflict)
		}
	}
	return recent
}
