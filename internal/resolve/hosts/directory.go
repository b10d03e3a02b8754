// Package hosts knows the plain hosts of a mesh, which are the machines that don't run
// Castor: their addresses and names, and which node serves each.
//
// No server gives out addresses. A node floods the claims of its own hosts, and every
// node keeps what it hears. local.go admits hosts, announce.go floods their claims,
// hear.go settles moves and clashes, and clone.go tells a copied MAC address from a move.
// docs/clients.md has the rules in prose.
package hosts

import (
	"cmp"
	"io"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"castor/internal/base/fair"
	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/ratelimit"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

const (
	// MaxLocal bounds the hosts that one node serves, and maxRemote those that it knows at others.
	MaxLocal  = 512
	maxRemote = 4096
	// A local host is forgotten after localLife without a frame, and another node's after remoteLife without a word.
	localLife   = 10 * time.Minute
	remoteLife  = time.Hour
	sweepPeriod = 30 * time.Second
)

// reservedNames are those at which hosts look for a proxy, a tunnel or themselves. Whoever had one would get others' traffic.
var reservedNames = []string{"wpad", "isatap", "localhost"}

// LAN is the interfaces on which this node serves hosts. Its methods must not call the node.
type LAN interface {
	// Unicast sends an IP packet to a local host, and Multicast to those that want it.
	Unicast(to *Host, packet []byte)
	Multicast(packet []byte)
	// Probe asks for a frame from whoever has an address. to is nil if that is not known.
	Probe(to *Host, addr netip.Addr)
	// Left reports that a host is no longer local.
	Left(h *Host)
}

// Mesh is what a Directory needs of the node around it.
type Mesh interface {
	// Announce floods a payload, and reports whether it could.
	Announce(now mono.Time, payload []byte, thorough bool) bool
	// Alone reports whether the node has no neighbour.
	Alone() bool
	// IsNode reports whether any node is known to have an address or a name.
	IsNode(target wire.Target) bool
	// Found reports that Find may have a new answer for a target. It must not send.
	Found(now mono.Time, target wire.Target)
}

// Config is what a Directory depends on.
type Config struct {
	Self      *identity.Keyring
	Mesh      Mesh
	Blocklist *identity.Blocklist
	// Random is the source of nonces, and Rand of delays.
	Random   io.Reader
	Rand     *rand.Rand
	Events   interface{ Event(tally.Event) }
	Counters *tally.Counters
}

// Directory is the hosts that a node knows.
type Directory struct {
	Plan Plan
	cfg  Config
	own  *identity.Certificate
	// lan is nil unless the node serves hosts.
	lan LAN

	claims map[wire.Target]*claim
	local  map[wire.MAC]*Host
	// arrivals holds the local hosts, earliest first.
	arrivals []*Host
	// remote shares its room between the nodes that serve hosts.
	remote *fair.Table[key, identity.ID, *Host]

	evictions, probes ratelimit.Bucket
	sweepAt           mono.Time
	announcer
}

// NewDirectory returns a directory with no hosts.
func NewDirectory(cfg Config) *Directory {
	d := &Directory{
		Plan: NewPlan(cfg.Self), cfg: cfg, own: cfg.Self.Certificate, claims: map[wire.Target]*claim{}, local: map[wire.MAC]*Host{},
		sweepAt: mono.Never, announcer: newAnnouncer(cfg),
	}
	d.remote = fair.NewTable[key, identity.ID](maxRemote, d.dropClaims)
	return d
}

// Served returns how many hosts this node serves.
func (d *Directory) Served() int { return len(d.local) }

// Empty reports whether no host has an address or a name.
func (d *Directory) Empty() bool { return len(d.claims) == 0 }

// Holder returns the host that has claimed an address or a name, wherever it is now, or nil.
func (d *Directory) Holder(target wire.Target) *Host {
	if c := d.claims[target]; c != nil {
		return c.host
	}
	return nil
}

// Settled is Holder for a claim that is past its probation.
func (d *Directory) Settled(target wire.Target) *Host {
	if c := d.claims[target]; c != nil && c.usableAt == 0 {
		return c.host
	}
	return nil
}

// Find returns the host that can be reached by an address or a name, or nil.
func (d *Directory) Find(now mono.Time, target wire.Target) *Host {
	c := d.claims[target]
	if c == nil || c.host.server == nil || c.host.Local() && (now < c.usableAt || c.host.absent(now)) {
		return nil
	}
	return c.host
}

// Yield takes a node's addresses and name from any host that has them.
func (d *Directory) Yield(node *identity.Certificate) {
	for _, target := range [...]wire.Target{{Addr: node.IPv4.Addr()}, {Addr: node.IPv6}, {Name: node.Name}} {
		if c := d.claims[target]; c != nil {
			d.dispossess(c)
		}
	}
}

// claimable reports whether a target is of a kind that hosts may have, and no node's.
func (d *Directory) claimable(target wire.Target) bool {
	if target.Addr.IsValid() {
		return d.Plan.ForHosts(target.Addr) && !d.cfg.Mesh.IsNode(target)
	}
	return identity.ValidateName(target.Name) == nil && !slices.Contains(reservedNames, target.Name) && !d.cfg.Mesh.IsNode(target)
}

// grant gives a host a free target, in place of its least used one of that kind if it has no room.
func (d *Directory) grant(now mono.Time, h *Host, target wire.Target, witness *identity.Certificate) *claim {
	if like := h.claimsLike(target); len(like) == maxIPv6 || len(like) > 0 && !target.Addr.Is6() {
		d.drop(slices.MinFunc(like, func(a, b *claim) int { return cmp.Compare(a.used, b.used) }))
	}
	c := &claim{target: target, host: h, since: now, used: now, witness: witness}
	d.claims[target], h.claims = c, append(h.claims, c)
	return c
}

// dispossess drops a claim that has lost to another.
func (d *Directory) dispossess(c *claim) {
	if d.drop(c); c.host.Local() {
		d.cfg.Events.Event(tally.Event{Kind: tally.HostConflict, Name: c.target.Name, Addr: c.target.Addr})
	}
}

func (d *Directory) drop(c *claim) {
	delete(d.claims, c.target)
	c.host.claims = slices.DeleteFunc(c.host.claims, func(other *claim) bool { return other == c })
}

func (d *Directory) dropClaims(h *Host) {
	for _, c := range h.claims {
		delete(d.claims, c.target)
	}
	h.claims = nil
}

// forget removes a host with all its claims.
func (d *Directory) forget(h *Host) {
	d.endVisit(h)
	d.remote.Delete(h.key)
	d.dropClaims(h)
}

// Expel forgets the hosts of the nodes on the blocklist, and the claims that rest on their word, whoever has the host now.
func (d *Directory) Expel() {
	blocked := func(node *identity.Certificate) bool { return node != nil && d.cfg.Blocklist.Check(node) != nil }
	for _, c := range d.claims {
		if blocked(c.witness) {
			d.drop(c)
		}
	}
	for _, h := range slices.Collect(d.remote.Values()) {
		if blocked(h.server) || len(h.claims) == 0 {
			d.forget(h)
		}
	}
}

func (d *Directory) sweepLater(now mono.Time) { d.sweepAt = min(d.sweepAt, now.Add(sweepPeriod)) }

func (d *Directory) sweep(now mono.Time) {
	for _, h := range slices.Collect(d.remote.Values()) {
		if now.Sub(h.listed) > remoteLife {
			d.forget(h)
		}
	}
	for _, h := range slices.Clone(d.arrivals) {
		if idle := now.Sub(h.seen); idle > localLife {
			d.announceGone(now, h)
			d.forget(h)
		} else if idle > sweepPeriod {
			d.probe(now, h)
		}
	}
	if d.sweepAt = mono.Never; len(d.local)+d.remote.Len() > 0 {
		d.sweepLater(now)
	}
}

// Advance does what is due. It may flood.
func (d *Directory) Advance(now mono.Time) {
	if now >= d.sweepAt {
		d.sweep(now)
	}
	d.announce(now)
}

// Next returns the next deadline.
func (d *Directory) Next() mono.Time { return min(d.sweepAt, d.listAt, d.objectAt) }

// Status describes a host.
type Status struct {
	MAC       wire.MAC
	Name      string
	Addresses []netip.Addr
	Server    *identity.Certificate
	// Idle is the time since its latest frame, as far as this node has heard.
	Idle time.Duration
}

// Status describes the hosts that have an address: this node's, and then the others'.
func (d *Directory) Status(now mono.Time) (all []Status) {
	for _, h := range slices.AppendSeq(slices.Clone(d.arrivals), d.remote.Values()) {
		if addresses := h.Addresses(); len(addresses) > 0 && h.server != nil {
			all = append(all, Status{h.mac, h.Name(), addresses, h.server, now.Sub(h.seen)})
		}
	}
	return all
}

// Usage lists the bounded tables.
func (d *Directory) Usage() []fair.Usage {
	return []fair.Usage{{Name: "served_hosts", Used: len(d.local), Limit: MaxLocal}, {Name: "known_hosts", Used: d.remote.Len(), Limit: maxRemote}}
}
