package node

import (
	"net/netip"
	"slices"

	"castor/internal/base/mono"
	"castor/internal/resolve/directory"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// restoreFirstKeys returns the first keys to start with, or nil if the node keeps none.
func (n *Node) restoreFirstKeys(now mono.Time, cfg Config) *directory.Pins {
	if !cfg.KeepFirstKeys || n.own.Offline {
		return nil
	}
	own := []directory.Pin{{Target: wire.Target{Name: n.own.Name}, ID: n.own.ID}, {Target: wire.Target{Addr: n.own.IPv4.Addr()}, ID: n.own.ID}}
	stored := slices.DeleteFunc(slices.Clone(cfg.FirstKeys), func(pin directory.Pin) bool { return pin.ID == n.own.ID })
	for _, pin := range stored {
		n.limiter.Remember(now, pin.ID)
	}
	return directory.NewPins(append(own, stored...), changeWatcher{n}.FirstKeysChanged)
}

// Pins returns the first keys, to be stored for Config.FirstKeys.
func (n *Node) Pins() []directory.Pin { return n.firstKeys.All() }

// Accept frees a name or address for a node that was reinstalled, and returns its former holder.
func (n *Node) Accept(nameOrAddress string) (identity.ID, error) {
	return n.resolver.Names.Accept(nameOrAddress)
}

// Resolve finds the certificate for a name or address, or nil. done is called once, within 5 s.
func (n *Node) Resolve(now mono.Time, nameOrAddress string, done func(*identity.Certificate)) {
	n.resolver.Names.Resolve(now, nameOrAddress, done)
}

// Undisputed returns a certificate itself, or a copy without the name or IPv4
// address that another key holds.
func (n *Node) Undisputed(c *identity.Certificate) *identity.Certificate {
	pins := n.firstKeys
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
