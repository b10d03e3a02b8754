package resolve

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"castor/internal/base/fair"
	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/link"
	"castor/internal/trust/identity"
	"castor/internal/wire"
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

// Conflicts remembers and reports the keys, addresses and names that two machines claim.
type Conflicts struct {
	own       *identity.Certificate
	neighbors Neighbors
	out       Output
	table     *fair.Table[conflictKey, ConflictKind, *conflict]
}

func newConflicts(cfg Config) *Conflicts {
	return &Conflicts{
		own: cfg.Self.Certificate, neighbors: cfg.Neighbors, out: cfg.Output,
		table: fair.NewTable[conflictKey, ConflictKind, *conflict](maxConflicts, nil),
	}
}

// Cloned notes that another machine uses this node's key.
func (cs *Conflicts) Cloned(now mono.Time) { cs.note(now, KeyConflict, cs.own) }

func (cs *Conflicts) compare(now mono.Time, claimant, holder *identity.Certificate) {
	switch {
	case claimant.ID == holder.ID:
	case claimant.IPv4.Addr() == holder.IPv4.Addr():
		cs.note(now, AddressConflict, claimant)
	case claimant.Name == holder.Name:
		cs.note(now, NameConflict, claimant)
	}
}

func (cs *Conflicts) note(now mono.Time, kind ConflictKind, c *identity.Certificate) {
	key := conflictKey{kind, c.ID}
	known := cs.table.Get(key)
	if known != nil && now.Sub(known.noticed) < conflictMemory {
		known.noticed = now
		return
	}
	cs.table.Put(key, kind, 1, &conflict{Conflict{kind, c.Name, c.IPv4.Addr()}, c, now})
	cs.out.Event(tally.Event{Kind: conflictEvents[kind], Name: c.Name, Addr: c.IPv4.Addr()})
}

var conflictEvents = map[ConflictKind]tally.EventKind{
	KeyConflict: tally.KeyClone, AddressConflict: tally.AddressConflict, NameConflict: tally.NameConflict,
}

// Recent returns the conflicts noticed lately, or that still hold between this node and a neighbour.
func (cs *Conflicts) Recent(now mono.Time) []Conflict {
	var recent []Conflict
	own := cs.own
	for c := range cs.table.Values() {
		stillHere := func(n *link.Neighbor) bool {
			return n.Certificate.Name == c.Name && n.Certificate.Owns(c.Addr) && (own.Owns(c.Addr) || own.Name == c.Name)
		}
		if now.Sub(c.noticed) < conflictMemory || slices.ContainsFunc(cs.neighbors.All(), stillHere) {
			recent = append(recent, c.Conflict)
		}
	}
	return recent
}

// clear forgets the conflicts over a name or address, and returns their claimants, the latest first.
func (cs *Conflicts) clear(target wire.Target) (claimants []*identity.Certificate) {
	for _, c := range slices.SortedFunc(cs.table.Values(), func(a, b *conflict) int { return cmp.Compare(b.noticed, a.noticed) }) {
		if c.Kind != KeyConflict && claims(c.claimant, target) {
			cs.table.Delete(conflictKey{c.Kind, c.claimant.ID})
			claimants = append(claimants, c.claimant)
		}
	}
	return claimants
}

func (cs *Conflicts) usage() fair.Usage {
	return fair.Usage{Name: "conflicts", Used: cs.table.Len(), Limit: maxConflicts}
}
