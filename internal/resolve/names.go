package resolve

import (
	"cmp"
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

// ErrBusy means that roll calls have used up their share of the channel.
var ErrBusy = errors.New("the mesh has had too many roll calls or floods: try again in a few seconds")

// Names answers the operator's and the DNS responder's questions about who is who.
type Names struct {
	addressPlan
	sessions  *session.Table
	neighbors Neighbors
	blocklist *identity.Blocklist
	firstKeys *directory.Pins
	subnets   *subnet.Table
	roll      *directory.Roll
	owners    *Owners
	conflicts *Conflicts
	probes    *Probes
	announcer *Announcer
}

func newNames(cfg Config, owners *Owners, conflicts *Conflicts, probes *Probes, announcer *Announcer) *Names {
	return &Names{
		addressPlan: newAddressPlan(cfg.Self), sessions: cfg.Sessions, neighbors: cfg.Neighbors, blocklist: cfg.Blocklist,
		firstKeys: cfg.FirstKeys, subnets: cfg.Subnets, roll: cfg.Roll,
		owners: owners, conflicts: conflicts, probes: probes, announcer: announcer,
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

// Nodes lists by name this node, its neighbours, and all who answer a roll call.
// Unless it fails, done is called once.
func (ns *Names) Nodes(now mono.Time, done func([]*identity.Certificate)) error {
	all := []*identity.Certificate{ns.own}
	if len(ns.neighbors.All()) == 0 {
		done(all)
		return nil
	}
	for _, n := range ns.neighbors.All() {
		if n.Usable(now) {
			all = append(all, n.Certificate)
		}
	}
	if !ns.roll.Call(now, func(payload []byte) bool { return ns.announcer.Announce(now, payload, true) }, func(present []*identity.Certificate) {
		all = slices.DeleteFunc(append(all, present...), func(c *identity.Certificate) bool { return ns.blocklist.Check(c) != nil })
		for _, c := range all {
			ns.firstKeys.Confirm(c)
			ns.owners.remember(now, c)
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
