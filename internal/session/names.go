package session

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"castor/internal/base/mono"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// ErrBusy means that roll calls have used up their share of the channel.
var ErrBusy = errors.New("the mesh has had too many roll calls or floods: try again in a few seconds")

// holds reports whether a certificate claims a target that no other key was seen with first.
func (t *Table) holds(c *identity.Certificate, target wire.Target) bool {
	return owns(c, target) && t.Pins.Allows(c.ID, target)
}

// pin remembers a certificate's claims, and reports those that another key holds.
func (t *Table) pin(now mono.Time, c *identity.Certificate) {
	t.Pins.Note(c)
	t.router.Remember(now, c.ID)
	if !t.Pins.AllowsName(c) {
		t.noteConflict(now, NameConflict, c)
	}
	if !t.Pins.AllowsAddr(c.ID, c.IPv4.Addr()) {
		t.noteConflict(now, AddressConflict, c)
	}
}

// Accept frees a name or address from the key first seen with it, for the next
// that claims it. It returns the former holder.
func (t *Table) Accept(nameOrAddress string) (identity.ID, error) {
	target, err := t.parseTarget(nameOrAddress)
	if err != nil {
		return identity.ID{}, err
	}
	if t.Pins == nil {
		return identity.ID{}, errors.New("in this mesh the authority gives out names and addresses: revoke the old key there")
	}
	former, held := t.Pins.Release(target)
	if !held {
		return former, fmt.Errorf("no key is remembered for %s, so the next to claim it gets it", nameOrAddress)
	}
	if p := t.peers.Get(former); p != nil {
		t.peers.Delete(former)
		t.retire(p)
	}
	// The claimant heard last goes first: an earlier one may be an earlier install.
	for _, c := range slices.SortedFunc(t.conflicts.Values(), func(a, b *conflict) int { return cmp.Compare(b.noticed, a.noticed) }) {
		if c.Kind != KeyConflict && owns(c.claimant, target) {
			t.conflicts.Delete(conflictKey{c.Kind, c.claimant.ID})
			t.Pins.Note(c.claimant)
			// Without its session, it is bound to its addresses anew by the next one.
			if p := t.peers.Get(c.claimant.ID); p != nil {
				p.lost = true
			}
		}
	}
	t.Subnets.SetPolicy(t.Subnets.Policy()) // trust in a name has moved
	return former, nil
}

// Resolve finds the certificate for a name or address, or nil. done is called
// once: at once for this node, a neighbour or a peer, and else within 5 s.
func (t *Table) Resolve(now mono.Time, nameOrAddress string, done func(*identity.Certificate)) {
	target, err := t.parseTarget(nameOrAddress)
	switch {
	case errors.Is(err, ErrSelf):
		done(t.self.Certificate)
	case err != nil:
		done(nil)
	case t.owner(target).ready(now):
		done(t.owner(target).certificate)
	case t.likelyOwner(target) != nil:
		done(t.likelyOwner(target))
	default:
		t.Probe(now, nameOrAddress, func(result ProbeResult) { done(result.Certificate) })
	}
}

// Nodes lists by name this node, its neighbours, and all who answer a roll call.
// Unless it fails, done is called once.
func (t *Table) Nodes(now mono.Time, done func([]*identity.Certificate)) error {
	all := []*identity.Certificate{t.self.Certificate}
	if len(t.neighbors.All()) == 0 {
		done(all)
		return nil
	}
	for _, n := range t.neighbors.All() {
		if n.Usable(now) {
			all = append(all, n.Certificate)
		}
	}
	if !t.Roll.Call(now, func(payload []byte) bool { return t.announce(now, payload, true) }, func(present []*identity.Certificate) {
		all = slices.DeleteFunc(append(all, present...), func(c *identity.Certificate) bool { return t.router.Blocklist.Check(c) != nil })
		for _, c := range all {
			t.Pins.Confirm(c)
			t.pin(now, c)
		}
		slices.SortFunc(all, func(a, b *identity.Certificate) int {
			return cmp.Or(cmp.Compare(a.Name, b.Name), a.IPv6.Compare(b.IPv6))
		})
		done(slices.CompactFunc(all, func(a, b *identity.Certificate) bool { return a.ID == b.ID }))
	}) {
		return ErrBusy
	}
	return nil
}
