// Package resolve finds the peer that owns an address or a name, and carries IP
// packets between the host and that peer's session.
//
// A packet passes through packets.go, which asks owners.go for its peer. If there
// is no session yet, the packet waits in search.go, and lookup.go floods the
// question. discovery.go finds the gateways to addresses outside the mesh.
// hostpackets.go and hostsearch.go add what plain hosts need, which package hosts keeps track of.
package resolve

import (
	"io"
	"math/rand/v2"
	"time"

	"castor/internal/base/fair"
	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/forward"
	"castor/internal/link"
	"castor/internal/ratelimit"
	"castor/internal/resolve/directory"
	"castor/internal/resolve/hosts"
	"castor/internal/resolve/subnet"
	"castor/internal/session"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// Policy holds a resolver's tunables.
type Policy struct {
	// Lookups is a node's budget for lookups, so that a program which sends to dead addresses
	// can't fill the mesh with floods. It is fixed, as a lookup has no ACK that could earn more.
	Lookups ratelimit.Rate
	// HeardLife is how long the certificate in an announcement stands in for a lookup's answer. With zero it never does.
	HeardLife time.Duration
	// AnswerDemand has a node that many lookups seek announce itself.
	AnswerDemand bool
}

// DefaultPolicy returns what castord runs.
func DefaultPolicy() Policy {
	return Policy{Lookups: ratelimit.Rate{Every: time.Second, Burst: 8}, HeardLife: time.Minute, AnswerDemand: true}
}

// Neighbors is the members in direct range.
type Neighbors interface {
	All() []*link.Neighbor
	Find(id identity.ID) []*link.Neighbor
	Send(now mono.Time, to *link.Neighbor, head, payload []byte)
}

// Flooder floods a payload to every node, and reports whether this node's allowance let it.
type Flooder interface {
	Announce(now mono.Time, payload []byte, thorough bool) bool
}

// Limiter is the admission of floods.
type Limiter interface {
	// FloodDebt returns how far floods have run ahead of the pace that the mesh can bear.
	FloodDebt(now mono.Time) time.Duration
	// TurnAt returns when a flood that waits for the channel may go.
	TurnAt(ratelimit.Turn) mono.Time
	// FloodsWait reports whether a flood would have to wait for that.
	FloodsWait(now mono.Time) bool
	// Remember ranks a member's floods before those of members that are heard later.
	Remember(now mono.Time, id identity.ID)
	// RankOf returns that rank.
	RankOf(id identity.ID) ratelimit.Rank
}

// Groups is the multicast layer above.
type Groups interface {
	// HandlePacket takes the host's packets for any address that is not unicast.
	HandlePacket(now mono.Time, packet []byte)
	// Hear takes every announcement.
	Hear(now mono.Time, a *forward.Arrival)
	// Rejoin is called when a node that had no neighbour gets one.
	Rejoin(now mono.Time)
}

// Output takes IP packets, which are valid only during the call, and events.
type Output interface {
	Packet(packet []byte)
	Event(tally.Event)
}

// Config is what a Resolver depends on.
type Config struct {
	Self      *identity.Keyring
	Policy    Policy
	Sessions  *session.Table
	Neighbors Neighbors
	Flooder   Flooder
	Limiter   Limiter
	Blocklist *identity.Blocklist
	// FirstKeys may be nil, and then no name or address is tied to a key.
	FirstKeys *directory.Pins
	Subnets   *subnet.Table
	Groups    Groups
	// Random is the source of nonces, and Rand of delays.
	Random   io.Reader
	Rand     *rand.Rand
	Output   Output
	Counters *tally.Counters
}

// Resolver joins the package's parts, and passes on the events that concern
// several of them. It has no state of its own. New sets every field.
type Resolver struct {
	Packets   *Packets
	Owners    *Owners
	Conflicts *Conflicts
	Refusals  *Refusals
	Searches  *Searches
	Names     *Names
	Probes    *Probes
	Discovery *Discovery
	Announcer *Announcer
	Hosts     *hosts.Directory

	presence *presence
	demand   *demand

	own       *identity.Certificate
	sessions  *session.Table
	neighbors Neighbors
	groups    Groups
}

// New returns a resolver that knows no other node.
func New(cfg Config) *Resolver {
	r := &Resolver{own: cfg.Self.Certificate, sessions: cfg.Sessions, neighbors: cfg.Neighbors, groups: cfg.Groups}
	r.Announcer = newAnnouncer(cfg)
	r.Conflicts = newConflicts(cfg)
	r.Hosts = hosts.NewDirectory(hosts.Config{
		Self: cfg.Self, Mesh: hostMesh{r}, Blocklist: cfg.Blocklist, Random: cfg.Random, Rand: cfg.Rand, Events: cfg.Output, Counters: cfg.Counters,
	})
	r.Owners = newOwners(cfg, r.Conflicts, r.Hosts)
	r.Searches = newSearches(cfg, r.Owners, r.Announcer)
	r.Refusals = newRefusals(cfg)
	r.Packets = newPackets(cfg, r.Owners, r.Searches, r.Refusals)
	r.Probes = newProbes(cfg, r.Owners, r.Searches)
	r.Names = newNames(cfg, r.Owners, r.Conflicts, r.Probes)
	r.Discovery = newDiscovery(cfg, r.Announcer)
	r.presence = newPresence(cfg, r.Announcer)
	r.demand = newDemand(cfg, r.Announcer)
	return r
}

// Hear takes another node's announcement.
func (r *Resolver) Hear(now mono.Time, a *forward.Arrival) {
	// Only announcements reveal that a node out of range has this one's address or name.
	r.Conflicts.compare(now, a.Certificate, r.own)
	r.Owners.remember(now, a.Certificate)
	if !a.Stale() {
		r.Searches.hear(now, a.Certificate, a.From.Account)
		r.Hosts.Hear(now, a.Certificate, a.Payload)
		// Every node hears this, so only the holder of the claim speaks up.
		if r.own.Owns(a.Certificate.IPv4.Addr()) || r.own.Name == a.Certificate.Name {
			r.Refusals.approach(now, a.Certificate)
		}
	}
	r.Discovery.hear(now, a)
	r.groups.Hear(now, a)
	if wire.LookupAsks(a.Payload, r.own.Name, r.own.Owns) {
		r.sessions.Reply(now, session.ArrivalOf(a))
		if !a.Stale() {
			r.demand.note(now, wire.LookupSize(a.Payload))
		}
	}
}

// NeighborUp takes a new neighbour. If it is the only one, whatever this node has
// flooded so far went unheard, so it starts over.
func (r *Resolver) NeighborUp(now mono.Time, c *identity.Certificate) {
	r.Owners.confirm(now, c)
	r.Refusals.approach(now, c)
	first := len(r.neighbors.All()) == 1
	if first {
		r.Discovery.restart(now)
		r.presence.schedule(now, 0)
		r.groups.Rejoin(now)
		r.Hosts.Rejoin(now)
	}
	r.Hosts.Meet(now)
	r.Discovery.merges.meet(now, c.ID)
	r.Searches.restart(now, c, first)
}

// PeerRemoved forgets a peer that has left the session table.
func (r *Resolver) PeerRemoved(p *session.Peer) {
	r.Owners.Unbind(p)
	r.Packets.forget(p)
}

// Advance does what is due in every part but Hosts and Searches, which advance earlier. It may send PKTs.
func (r *Resolver) Advance(now mono.Time) {
	r.Discovery.advance(now)
	r.presence.advance(now)
	r.demand.advance(now)
	r.Searches.flood(now)
	r.Probes.advance(now)
	r.Refusals.advance(now)
}

// Next returns the next deadline of any part.
func (r *Resolver) Next() mono.Time {
	return min(r.Searches.next(), r.Discovery.next(), r.presence.next(), r.demand.due, r.Hosts.Next(), r.Probes.next())
}

// Usage lists the bounded tables.
func (r *Resolver) Usage() []fair.Usage {
	return append(r.Searches.usage(), r.Owners.usage(), r.Conflicts.usage(), r.Refusals.usage(), r.Discovery.merges.reachable.Usage())
}
