// Package group is multicast and broadcast. A source learns who is in a group,
// encrypts each packet once, and sends every member a copy along that member's own
// flow; package bundle then keeps the copies from repeating the packet on a link.
//
// source.go and member.go are the two ends, host.go follows what this node's
// programs have joined, and announce.go is how the ends find each other.
// docs/multicast.md has the rules in prose.
package group

import (
	"crypto/cipher"
	"io"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"castor/internal/base/fair"
	"castor/internal/base/ippkt"
	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/forward"
	"castor/internal/ratelimit"
	"castor/internal/session"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// Policy holds the choices in multicast.
type Policy struct {
	// FloodFrom is the number of members from which a flood is cheaper than copies,
	// where a broadcast costs no more than a unicast. Zero is never.
	FloodFrom int
}

// Table is a node's part in all groups.
type Table struct {
	// BroadcastCost returns a broadcast's airtime in unicasts. It must be set before the first packet.
	BroadcastCost func() float64

	own      *identity.Certificate
	policy   Policy
	sessions *session.Table
	random   io.Reader
	rand     *rand.Rand
	counters *tally.Counters
	// meshCipher seals broadcasts.
	meshCipher cipher.AEAD

	joined map[netip.Addr]*interest
	// unreported holds the joined groups that are still to be announced.
	unreported []*interest
	sources    *fair.Table[identity.ID, bool, *source]
	owing      mono.Queue[*source]

	sending   *fair.Table[netip.Addr, bool, *outgroup]
	tending   mono.Queue[*outgroup]
	heldQuota fair.Quota
	// asking holds the groups that wait for a place in a query.
	asking []*outgroup

	announcements ratelimit.Bucket
	announceAt    mono.Time
	sweepAt       mono.Time
}

// NewTable returns a table with no groups. Keys come from random.
func NewTable(self identity.Credentials, policy Policy, sessions *session.Table, random io.Reader, rng *rand.Rand, counters *tally.Counters) *Table {
	t := &Table{
		own: self.Certificate, policy: policy, sessions: sessions, random: random, rand: rng, counters: counters,
		meshCipher: meshCipher(self.Mesh.AdmissionKey[:]),
		joined:     map[netip.Addr]*interest{},
		heldQuota:  fair.NewQuota(maxHeld),
		announceAt: mono.Never, sweepAt: mono.Never,
	}
	t.sources = fair.NewTable[identity.ID, bool](maxSourcesAndKeys, t.forget)
	t.sending = fair.NewTable[netip.Addr, bool](maxSending, t.disband)
	return t
}

// HandlePacket implements session.Groups.
func (t *Table) HandlePacket(now mono.Time, packet []byte) {
	if records, is := ippkt.Membership(packet); is {
		for _, r := range records {
			t.follow(now, r)
		}
		return
	}
	src, dst, _ := ippkt.Addresses(packet)
	switch reach := t.reachOf(dst); {
	case reach == nobody:
		t.counters.Drop(tally.NotUnicast)
	case !t.own.Owns(src):
		t.counters.Drop(tally.WrongAddress)
	case reach == everybody:
		t.broadcast(now, packet)
	default:
		t.send(now, dst, packet)
	}
}

// Hear implements session.Groups.
func (t *Table) Hear(now mono.Time, a *forward.Arrival) {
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

// PeerReady implements session.Groups.
func (t *Table) PeerReady(now mono.Time, id identity.ID) {
	if s := t.sources.Get(id); s != nil && len(s.owed) > 0 {
		t.owing.Set(&s.timer, now, s)
	}
	for g := range t.sending.Values() {
		if m := g.member(id); m != nil {
			m.keyed = nil // it may have restarted
			t.tending.Set(&g.timer, now, g)
		}
	}
}

// Expel forgets those who are on a blocklist, and so changes the keys that they hold.
func (t *Table) Expel(now mono.Time, blocklist *identity.Blocklist) {
	for g := range t.sending.Values() {
		g.remove(func(m *member) bool { return blocklist.Check(m.certificate) != nil })
		t.tending.Set(&g.timer, now, g)
	}
	for _, s := range slices.Collect(t.sources.Values()) {
		if blocklist.Check(s.certificate) != nil {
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
	if now >= t.announceAt {
		t.announce(now)
	}
	if now >= t.sweepAt {
		t.sweep(now)
	}
}

// Next returns the next deadline.
func (t *Table) Next() mono.Time {
	return min(t.tending.Next(), t.owing.Next(), t.announceAt, t.sweepAt)
}

// soon spreads out what many nodes do for one cause.
func (t *Table) soon(now mono.Time, within time.Duration) mono.Time {
	return now.Add(time.Duration(t.rand.Int64N(int64(within))) + 1)
}
