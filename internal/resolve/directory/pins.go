// Package directory knows the key first seen for each name and IPv4 address.
package directory

import (
	"net/netip"
	"slices"

	"castor/internal/base/fair"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// maxPins is a name and an address for each of 1024 nodes. No first key is ever
// evicted, or an attacker could push out the known nodes with new identities.
const maxPins = 2048

// Pin is the first key seen with a name or an IPv4 address.
type Pin struct {
	Target wire.Target
	ID     identity.ID
}

// Pins holds the first keys. With a shared secret any member can certify any name or
// address, so each stays with the key that claimed it first. A nil Pins allows every claim.
type Pins struct {
	changed func()
	holders map[wire.Target]identity.ID
	all     []Pin
}

// NewPins starts from the stored first keys, and calls changed whenever they should be stored again.
func NewPins(stored []Pin, changed func()) *Pins {
	p := &Pins{changed: func() {}, holders: map[wire.Target]identity.ID{}}
	for _, pin := range stored {
		p.add(pin)
	}
	p.changed = changed
	return p
}

func (p *Pins) add(pin Pin) {
	if _, held := p.holders[pin.Target]; !held && len(p.all) < maxPins {
		p.all, p.holders[pin.Target] = append(p.all, pin), pin.ID
		p.changed()
	}
}

func (p *Pins) remove(doomed func(Pin) bool) {
	p.all = slices.DeleteFunc(p.all, func(pin Pin) bool {
		if doomed(pin) {
			delete(p.holders, pin.Target)
		}
		return doomed(pin)
	})
}

// Note makes a certificate's key the first key of its name and address, where they have none.
func (p *Pins) Note(c *identity.Certificate) {
	if p != nil {
		p.add(Pin{wire.Target{Name: c.Name}, c.ID})
		p.add(Pin{wire.Target{Addr: c.IPv4.Addr()}, c.ID})
	}
}

// Confirm is Note for a certificate that its key has just shown in a handshake or
// a roll call. Only then does the key give up its former names and addresses:
// anyone can replay an announcement with an older certificate.
func (p *Pins) Confirm(c *identity.Certificate) {
	if p == nil {
		return
	}
	before := len(p.all)
	p.remove(func(pin Pin) bool { return pin.ID == c.ID && pin.Target.Name != c.Name && !c.Owns(pin.Target.Addr) })
	if len(p.all) != before {
		p.changed()
	}
	p.Note(c)
}

// Allows reports whether no other key holds the target.
func (p *Pins) Allows(id identity.ID, target wire.Target) bool {
	if p == nil {
		return true
	}
	holder, held := p.holders[target]
	return !held || holder == id
}

// AllowsName is Allows for a certificate's name.
func (p *Pins) AllowsName(c *identity.Certificate) bool {
	return p.Allows(c.ID, wire.Target{Name: c.Name})
}

// AllowsAddr is Allows for an address.
func (p *Pins) AllowsAddr(id identity.ID, addr netip.Addr) bool {
	return p.Allows(id, wire.Target{Addr: addr})
}

// Release frees all that the holder of a target holds, and returns that holder.
func (p *Pins) Release(target wire.Target) (holder identity.ID, held bool) {
	if holder, held = p.holders[target]; held {
		p.remove(func(pin Pin) bool { return pin.ID == holder })
		p.changed()
	}
	return holder, held
}

// ReleaseIf frees all that is held by the keys for which gone is true.
func (p *Pins) ReleaseIf(gone func(identity.ID) bool) {
	if doomed := func(pin Pin) bool { return gone(pin.ID) }; p != nil && slices.ContainsFunc(p.all, doomed) {
		p.remove(doomed)
		p.changed()
	}
}

// All returns a copy of the first keys, oldest first.
func (p *Pins) All() []Pin {
	if p == nil {
		return nil
	}
	return slices.Clone(p.all)
}

// Usage says how many first keys are kept.
func (p *Pins) Usage() fair.Usage {
	usage := fair.Usage{Name: "first_keys", Limit: maxPins}
	if p != nil {
		usage.Used = len(p.holders)
	}
	return usage
}
