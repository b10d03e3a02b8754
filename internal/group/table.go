// Package group is multicast and broadcast. A source learns who is in a group,
// encrypts each packet once, and sends every member a copy along that member's own
// flow; package bundle then keeps the copies from repeating the packet on a link.
//
// source.go and member.go are the two ends, host.go follows what this node's
// programs have joined, lan.go adds its plain hosts, and announce.go is how the ends find each other.
// docs/multicast.md has the rules in prose.
package group

import (
	"io"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"castor/internal/base/fair"
	"castor/internal/base/ippkt"
	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/link"
	"castor/internal/ratelimit"
	"castor/internal/session"
	"castor/internal/trust/identity"
	"castor/internal/trust/seal"
	"castor/internal/wire"
)

// Policy holds the choices in multicast.
type Policy struct {
	// FloodFrom is the number of members from which a flood is cheaper than copies,
	// where a broadcast costs no more than a unicast. Zero is never.
	FloodFrom int
}

// Sessions carries copies and reports to single members. session.Table has the details.
type Sessions interface {
	Ready(now mono.Time, id identity.ID) bool
	Connect(now mono.Time, c *identity.Certificate)
	SendCopy(now mono.Time, to identity.ID, c session.Copy)
	SendReport(now mono.Time, to identity.ID, content []byte, settled session.Settled)
}

// Announcer floods a query or a report, and reports whether it could.
type Announcer interface {
	Announce(now mono.Time, payload []byte, thorough bool) bool
}

// BulkFlooder floods a program's packet, and reports whether the allowance let it.
// hasOtherWay says that a refused packet can still go out as copies.
type BulkFlooder interface {
	AnnounceBulk(now mono.Time, payload []byte, hasOtherWay bool) bool
}

// Limiter says when floods may go. ratelimit.Limiter has the details.
type Limiter interface {
	AdmitBroadcastPacket(now mono.Time, payloadSize int) (wait time.Duration, why ratelimit.Refusal)
	TurnAt(ratelimit.Turn) mono.Time
}

// Links is what multicast needs to know of the link layer.
type Links interface {
	All() []*link.Neighbor
	// BroadcastCost returns a broadcast's airtime in unicasts.
	BroadcastCost() float64
}

// Host is this node's IP stack, and what it knows of plain hosts.
type Host interface {
	// DeliverMulticast takes a packet, if the sender may use its source address.
	DeliverMulticast(sender *identity.Certificate, src netip.Addr, packet []byte)
	// Serves reports whether a plain host with an address is at a node.
	Serves(node *identity.Certificate, addr netip.Addr) bool
}

// Config is what a Table depends on.
type Config struct {
	Self      *identity.Keyring
	Policy    Policy
	Sessions  Sessions
	Announcer Announcer
	Flooder   BulkFlooder
	Limiter   Limiter
	Links     Links
	Host      Host
	Blocklist *identity.Blocklist
	// Random is the source of keys and nonces, and Rand of delays.
	Random   io.Reader
	Rand     *rand.Rand
	Counters *tally.Counters
}

// Table is a node's part in all groups.
type Table struct {
	own       *identity.Certificate
	policy    Policy
	sessions  Sessions
	announcer Announcer
	flooder   BulkFlooder
	limiter   Limiter
	links     Links
	host      Host
	blocklist *identity.Blocklist
	random    io.Reader
	rand      *rand.Rand
	counters  *tally.Counters
	// meshCipher seals broadcasts.
	meshCipher *seal.MeshCipher
	// batch holds the broadcasts that wait to share a flood, until batchAt.
	batch   wire.Batch
	batchAt mono.Time
	lan     lanShare

	joined map[netip.Addr]*interest
	// ownJoined counts those that a program on this node wants.
	ownJoined int
	// ownMDNS says whether one listens to each of multicastDNS.
	ownMDNS [2]bool
	// unreported holds the joined groups that are still to be announced.
	unreported []*interest
	sources    *fair.Table[identity.ID, bool, *source]
	// owing holds the sources that are owed a report.
	owing mono.Queue[*source]

	sending *fair.Table[netip.Addr, bool, *outgroup]
	// tending holds each group to which this node sends, until its next deadline.
	tending   mono.Queue[*outgroup]
	heldQuota fair.Quota
	// asking holds the groups that wait for a place in a query, and turn is that query's.
	asking []*outgroup
	turn   ratelimit.Turn

	announcements ratelimit.Bucket
	announceAt    mono.Time
	sweepAt       mono.Time
}

// NewTable returns a table with no groups.
func NewTable(cfg Config) *Table {
	t := &Table{
		own: cfg.Self.Certificate, policy: cfg.Policy, sessions: cfg.Sessions, announcer: cfg.Announcer, flooder: cfg.Flooder, limiter: cfg.Limiter,
		links: cfg.Links, host: cfg.Host, blocklist: cfg.Blocklist, random: cfg.Random, rand: cfg.Rand, counters: cfg.Counters,
		meshCipher: seal.NewMeshCipher(cfg.Self, "mesh broadcast", cfg.Random),
		joined:     map[netip.Addr]*interest{},
		heldQuota:  fair.NewQuota(maxHeld),
		announceAt: mono.Never, sweepAt: mono.Never, batchAt: mono.Never, lan: lanShare{batchAt: mono.Never},
	}
	t.sources = fair.NewTable[identity.ID, bool](maxSourcesAndKeys, t.forget)
	t.sending = fair.NewTable[netip.Addr, bool](maxSending, t.disband)
	return t
}

// HandlePacket takes the host's packet for an address that is not unicast.
func (t *Table) HandlePacket(now mono.Time, packet []byte) {
	if records, is := ippkt.Membership(packet); is {
		for _, r := range records {
			t.follow(now, r)
		}
		return
	}
	src, dst, _ := ippkt.Addresses(packet)
	switch reach := t.Reach(dst); {
	case reach == Nobody:
		t.counters.Drop(tally.NotUnicast)
	case !t.own.Owns(src):
		t.counters.Drop(tally.WrongAddress)
	case reach == Everybody:
		t.broadcast(now, packet)
	default:
		t.send(now, dst, packet, false)
	}
}

// Hear takes another node's announcement.
func (t *Table) Hear(now mono.Time, a session.Arrival) {
	if len(a.Payload) == 0 {
		return
	}
	switch content := a.Payload[1:]; wire.PayloadKind(a.Payload[0]) {
	case wire.PayloadQuery:
		t.hearQueries(now, a, content)
	case wire.PayloadReport:
		t.hearReports(now, a, content)
	case wire.PayloadGroupFlood:
		t.Open(now, a.Certificate, nil, content)
	case wire.PayloadBroadcast:
		t.hearBroadcast(a.Certificate, content)
	default:
	}
}

// PeerReady sends a node what has waited for a session with it.
func (t *Table) PeerReady(now mono.Time, id identity.ID) {
	if s := t.sources.Get(id); s != nil && len(s.owed) > 0 {
		t.owing.Set(&s.timer, now, s)
	}
	for g := range t.sending.Values() {
		if m := g.member(id); m != nil {
			m.keyed = nil // it may have restarted and lost the key
			t.tending.Set(&g.timer, now, g)
		}
	}
}

// Expel forgets the members and sources on the blocklist, and replaces the group keys that they hold.
func (t *Table) Expel(now mono.Time) {
	for g := range t.sending.Values() {
		g.remove(func(m *member) bool { return t.blocklist.Check(m.certificate) != nil })
		t.tending.Set(&g.timer, now, g)
	}
	for _, s := range slices.Collect(t.sources.Values()) {
		if t.blocklist.Check(s.certificate) != nil {
			t.sources.Delete(s.certificate.ID)
			t.forget(s)
		}
	}
}

// Advance does what is due. It may send PKTs, so the router advances after it.
func (t *Table) Advance(now mono.Time) {
	for g, due := t.tending.Pop(now); due; g, due = t.tending.Pop(now) {
		t.tend(now, g)
	}
	for s, due := t.owing.Pop(now); due; s, due = t.owing.Pop(now) {
		t.answer(now, s)
	}
	if now >= t.batchAt {
		t.floodBatch(now)
	}
	if now >= t.lan.batchAt {
		t.floodHostBatch(now)
	}
	if now >= t.announceAt {
		t.announce(now)
	}
	if now >= t.sweepAt {
		t.sweep(now)
	}
}

// Next returns the next deadline.
func (t *Table) Next() mono.Time {
	return min(t.tending.Next(), t.owing.Next(), t.batchAt, t.lan.batchAt, t.announceAt, t.sweepAt)
}

// soon adds jitter, so that nodes that react to the same event don't send at once.
func (t *Table) soon(now mono.Time, within time.Duration) mono.Time {
	return now.Add(time.Duration(t.rand.Int64N(int64(within))) + 1)
}
