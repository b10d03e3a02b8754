// Package session is Castor's end-to-end layer. It finds the member who owns an
// address, agrees keys with it, and turns IP packets into payloads and back.
//
// A packet goes out through send.go, by way of search.go and lookup.go if there
// is no session yet, and comes in through receive.go.
package session

import (
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"castor/internal/base/fair"
	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/forward"
	"castor/internal/link"
	"castor/internal/ratelimit"
	"castor/internal/resolve/directory"
	"castor/internal/resolve/subnet"
	"castor/internal/trust/identity"
	"castor/internal/trust/seal"
	"castor/internal/wire"
)

const (
	maxPeers = 1024
	// idleLife is how long an unused peer, or the unused flow of announcements, is kept.
	// It is less than forward.FlowLife.
	idleLife    = 10 * time.Minute
	sweepPeriod = 30 * time.Second
)

// Neighbors lists the members in direct range.
type Neighbors interface {
	All() []*link.Neighbor
}

// Output takes IP packets, which are valid only during the call, and events.
type Output interface {
	Packet(packet []byte)
	Event(tally.Event)
}

// Table is a node's peers, and its searches for more.
type Table struct {
	// Pins, if set, keeps names and addresses with their first keys.
	Pins *directory.Pins
	// Roll and Groups must be set before the first input.
	Roll   *directory.Roll
	Groups Groups
	// Subnets are the networks behind this node and others.
	Subnets    *subnet.Table
	discovery  discovery
	presenceAt mono.Time

	self      *seal.Self
	router    *forward.Router
	neighbors Neighbors
	rand      *rand.Rand
	out       Output
	counters  *tally.Counters
	// prefix is the mesh's IPv6 network.
	prefix netip.Prefix

	peers *fair.Table[identity.ID, interest, *peer]
	// byAddr holds the first peer to have claimed each address.
	byAddr map[netip.Addr]*peer
	// reachable holds peers whose searches can end, at the next Advance.
	reachable []*peer
	conflicts *fair.Table[conflictKey, ConflictKind, *conflict]
	sweepAt   mono.Time

	searches     *fair.Table[wire.Target, bool, *search]
	searchTimers mono.Queue[*search]
	queueQuota   fair.Quota

	// asking holds the searches that wait for a place in a lookup.
	asking []*search
	// answers holds the peers whose lookups are about to be answered.
	answers    mono.Queue[*peer]
	lookups    ratelimit.Bucket
	lastLookup mono.Time
	// everyone is the flow of announcements.
	everyone     *forward.Outflow
	everyoneUsed mono.Time

	probes       mono.Queue[*probe]
	keptQuota    fair.Quota
	spareParcels fair.Pool[parcel]
	// Scratch space, so that no packet allocates.
	associated []byte
}

// NewTable returns a table with no peers, and makes it the router's endpoint.
func NewTable(self *seal.Self, router *forward.Router, neighbors Neighbors, rng *rand.Rand, out Output, counters *tally.Counters) *Table {
	t := &Table{
		self: self, router: router, neighbors: neighbors, rand: rng, out: out, counters: counters,
		Subnets:      subnet.NewTable(self.Credentials),
		discovery:    discovery{offerAt: mono.Never, solicitAt: mono.Never},
		prefix:       self.Mesh.Prefix(),
		byAddr:       map[netip.Addr]*peer{},
		conflicts:    fair.NewTable[conflictKey, ConflictKind, *conflict](maxConflicts, nil),
		sweepAt:      mono.Never,
		presenceAt:   mono.Never,
		queueQuota:   fair.NewQuota(maxQueued),
		lastLookup:   mono.LongAgo,
		keptQuota:    fair.NewQuota(maxKept),
		spareParcels: fair.NewPool[parcel](maxKept),
	}
	t.peers = fair.NewTable[identity.ID, interest](maxPeers, t.retire)
	t.searches = fair.NewTable[wire.Target, bool](maxSearches, t.abandon)
	router.Endpoint = t
	return t
}

// Advance does what is due. It may send PKTs, so the router advances after it.
func (t *Table) Advance(now mono.Time) {
	for _, p := range t.reachable {
		t.endSearches(now, p)
		t.Groups.PeerReady(now, p.certificate.ID)
	}
	t.reachable = nil
	for s, due := t.searchTimers.Pop(now); due; s, due = t.searchTimers.Pop(now) {
		t.pursue(now, s)
	}
	for p, due := t.answers.Pop(now); due; p, due = t.answers.Pop(now) {
		t.callBack(now, p)
	}
	t.discover(now)
	if now >= t.presenceAt {
		t.announcePresence(now)
	}
	t.Roll.Advance(now)
	if now >= t.lookupAt() {
		t.lookUp(now)
	}
	for p, due := t.probes.Pop(now); due; p, due = t.probes.Pop(now) {
		p.done(p.result)
	}
	if now >= t.sweepAt {
		t.sweep(now)
	}
}

// Next returns the next deadline.
func (t *Table) Next() mono.Time {
	return min(t.searchTimers.Next(), t.lookupAt(), t.answers.Next(), t.probes.Next(), t.Roll.Next(), t.discovery.offerAt, t.discovery.solicitAt, t.presenceAt, t.sweepAt)
}

// sweep forgets unused peers, and the keys of expired sessions.
func (t *Table) sweep(now mono.Time) {
	for _, p := range slices.Collect(t.peers.Values()) {
		p.dropExpired(now)
		if now.Sub(p.used) > idleLife {
			t.peers.Delete(p.certificate.ID)
			t.retire(p)
		}
	}
	t.sweepAt = mono.Never
	if t.peers.Len() > 0 {
		t.sweepAt = now.Add(sweepPeriod)
	}
}
