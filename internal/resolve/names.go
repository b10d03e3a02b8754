package resolve

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"castor/internal/base/mono"
	"castor/internal/resolve/directory"
	"castor/internal/resolve/hosts"
	"castor/internal/resolve/subnet"
	"castor/internal/session"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// Names answers the operator's and the DNS responder's questions about who is who.
type Names struct {
	addressPlan
	sessions  *session.Table
	firstKeys *directory.Pins
	subnets   *subnet.Table
	owners    *Owners
	conflicts *Conflicts
	probes    *Probes
}

func newNames(cfg Config, owners *Owners, conflicts *Conflicts, probes *Probes) *Names {
	return &Names{
		addressPlan: newAddressPlan(cfg.Self), sessions: cfg.Sessions,
		firstKeys: cfg.FirstKeys, subnets: cfg.Subnets,
		owners: owners, conflicts: conflicts, probes: probes,
	}
}

// Accept frees a name or address from the key first seen with it, for the next
// that claims it. It returns the former holder.
func (ns *Names) Accept(nameOrAddress string) (identity.ID, error) {
	target, err := ns.parseTarget(nameOrAddress)
	if err != nil {
		return identity.ID{}, err
	}
	if ns.firstKeys == nil {
		return identity.ID{}, errors.New("in this mesh the authority gives out names and addresses: revoke the old key there")
	}
	former, held := ns.firstKeys.Release(target)
	if !held {
		return former, fmt.Errorf("no key is remembered for %s, so the next to claim it gets it", nameOrAddress)
	}
	ns.sessions.Remove(former)
	// The latest claimant gets the target, as an earlier one may be an earlier install of the same machine.
	for _, c := range ns.conflicts.clear(target) {
		ns.firstKeys.Note(c)
		ns.sessions.MarkLost(c.ID) // so that its addresses are bound anew when it is next heard
	}
	ns.subnets.SetPolicy(ns.subnets.Policy()) // offers that are trusted by name must be judged again
	return former, nil
}

// Resolve finds the certificate for a name or address, or nil. done is called
// once: at once for this node, a neighbour or a peer, and else within 5 s.
func (ns *Names) Resolve(now mono.Time, nameOrAddress string, done func(*identity.Certificate)) {
	ns.resolve(now, nil, nameOrAddress, done)
}

// Identity is the name and the addresses of a node or a plain host. It is empty if there is none.
type Identity struct {
	Name      string
	Addresses []netip.Addr
}

// Identify is Resolve for plain hosts too. It leaves out a name or address that another key was seen
// with first. If asker is the address of a local host, that host pays for any search.
func (ns *Names) Identify(now mono.Time, asker netip.Addr, nameOrAddress string, done func(Identity)) {
	directory := ns.owners.hosts
	target, _ := ns.parseTarget(nameOrAddress)
	payer := directory.Holder(wire.Target{Addr: asker})
	if h := directory.Find(now, target); h != nil {
		done(Identity{h.Name(), h.Addresses()})
		return
	}
	if asker.IsValid() && !payer.Local() {
		done(Identity{})
		return
	}
	ns.resolve(now, payer, nameOrAddress, func(c *identity.Certificate) {
		var found Identity
		if h := directory.Settled(target); c == nil && h != nil {
			found = Identity{h.Name(), h.Addresses()}
		}
		if c != nil && ns.firstKeys.AllowsName(c) {
			found.Name = c.Name
		}
		if c != nil {
			addresses := addressesOf(c)
			found.Addresses = slices.DeleteFunc(addresses[:], func(addr netip.Addr) bool { return !ns.firstKeys.AllowsAddr(c.ID, addr) })
		}
		done(found)
	})
}

func (ns *Names) resolve(now mono.Time, from *hosts.Host, nameOrAddress string, done func(*identity.Certificate)) {
	target, err := ns.parseTarget(nameOrAddress)
	switch {
	case errors.Is(err, ErrSelf):
		done(ns.own)
	case err != nil:
		done(nil)
	case ns.owners.peerFor(target).Ready(now):
		done(ns.owners.peerFor(target).Certificate())
	case ns.owners.likelyOwner(target) != nil:
		done(ns.owners.likelyOwner(target))
	default:
		ns.probes.start(now, from, nameOrAddress, func(result ProbeResult) { done(result.Certificate) })
	}
}

// Confirm takes a certificate that its key has just shown in a survey.
func (ns *Names) Confirm(now mono.Time, c *identity.Certificate) {
	ns.firstKeys.Confirm(c)
	ns.owners.remember(now, c)
}
