package node

import (
	"net/netip"
	"slices"

	"castor/internal/base/mono"
	"castor/internal/resolve/directory"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// KeepPins makes the node of a shared-secret mesh remember the first key seen
// for each name and IPv4 address, starting from those that were stored. Their
// order is also that of the members' seniority.
func (n *Node) KeepPins(now mono.Time, stored []directory.Pin) {
	if n.own.Offline {
		return
	}
	own := []directory.Pin{{Target: wire.Target{Name: n.own.Name}, ID: n.own.ID}, {Target: wire.Target{Addr: n.own.IPv4.Addr()}, ID: n.own.ID}}
	stored = slices.DeleteFunc(slices.Clone(stored), func(pin directory.Pin) bool { return pin.ID == n.own.ID })
	for _, pin := range stored {
		n.router.Remember(now, pin.ID)
	}
	pins := directory.NewPins(append(own, stored...), n.changed)
	n.sessions.Pins = pins
	n.sessions.Subnets.Impostor = func(c *identity.Certificate) bool { return !pins.AllowsName(c) }
}

// Pins returns what to store for KeepPins.
func (n *Node) Pins() []directory.Pin { return n.sessions.Pins.All() }

// Accept frees a name or address for a node that was reinstalled, and returns its former holder.
func (n *Node) Accept(nameOrAddress string) (identity.ID, error) {
	return n.sessions.Accept(nameOrAddress)
}

// Resolve finds the certificate for a name or address, or nil. done is called once, within 5 s.
func (n *Node) Resolve(now mono.Time, nameOrAddress string, done func(*identity.Certificate)) {
	n.sessions.Resolve(now, nameOrAddress, done)
}

// Nodes lists who is reachable now. Unless it fails, done is called once, within 5 s.
func (n *Node) Nodes(now mono.Time, done func([]*identity.Certificate)) error {
	return n.sessions.Nodes(now, done)
}

// Undisputed returns a certificate itself, or a copy without the name or IPv4
// address that another key holds.
func (n *Node) Undisputed(c *identity.Certificate) *identity.Certificate {
	pins := n.sessions.Pins
	if c == nil || pins.AllowsName(c) && pins.AllowsAddr(c.ID, c.IPv4.Addr()) {
		return c
	}
	rest := *c
	if !pins.AllowsName(c) {
		rest.Name = ""
	}
	if !pins.AllowsAddr(c.ID, c.IPv4.Addr()) {
		rest.IPv4 = netip.Prefix{}
	}
	return &rest
}
