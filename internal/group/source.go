package group

import (
	"net/netip"
	"slices"
	"time"

	"castor/internal/base/fair"
	"castor/internal/base/ippkt"
	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/session"
	"castor/internal/wire"
)

const (
	maxSending = 64
	// A group to which nothing is sent for idleLife is forgotten.
	idleLife = 5 * time.Minute
	// Packets are held for holdTime, for members that have not been reached yet.
	holdTime    = 8 * time.Second
	maxHeld     = 512
	maxHeldEach = 128
	// While packets are sent, queries follow each other at gaps that grow from
	// firstQueryGap to maxQueryGap. For searchTime after a member fell silent, the
	// gap stays within searchGap.
	firstQueryGap = time.Second
	maxQueryGap   = 2 * time.Minute
	searchTime    = time.Minute
	searchGap     = 4 * time.Second
	// connectGap is how often a handshake is initiated with a node that has no session.
	connectGap = time.Second
)

// outgroup is a group to which this node sends.
type outgroup struct {
	timer   mono.Timer
	group   netip.Addr
	members []*member
	left    []leaver // oldest first
	// key is nil from when a member goes until the next packet.
	key *ownKey
	// opener is the plain host that was first to send to it, or nil.
	opener *Account

	held   []*packet // oldest first
	share  fair.Share
	serial uint64 // of the latest packet
	sentAt mono.Time

	queries                         int
	queriedAt, queryAt, searchUntil mono.Time
}

// packet is a program's packet, encrypted once for all members.
type packet struct {
	serial       uint64
	sentAt       mono.Time
	key          *ownKey
	body         []byte
	conversation uint32
}

// currentKeyID returns zero if there is no key. No member is likely to hold that, so all answer the query.
func (g *outgroup) currentKeyID() wire.GroupKeyID {
	if g.key == nil {
		return 0
	}
	return g.key.id
}

// send takes a packet for a group's members. forHost says that a plain host has sent it.
func (t *Table) send(now mono.Time, group netip.Addr, plaintext []byte, forHost bool) {
	g := t.sending.Get(group)
	if g == nil {
		g = &outgroup{group: group, queriedAt: mono.LongAgo}
		t.sending.Put(group, false, 1, g)
	}
	t.sending.Touch(group)
	t.dropSilent(now, g)
	if !g.key.usable(now) {
		key, err := newKey(now, t.random)
		if err != nil {
			t.counters.Drop(tally.NoGroupKey)
			return
		}
		g.key = key
	}
	g.serial, g.sentAt = g.serial+1, now
	p := &packet{g.serial, now, g.key, g.key.encrypt(plaintext), ippkt.Conversation(plaintext)}
	t.counters.GroupPackets++

	flooded := t.floods(g) && (!forHost || t.affordGroupFlood(now, len(p.body))) &&
		t.flooder.AnnounceBulk(now, append([]byte{byte(wire.PayloadGroupFlood)}, p.body...), true)
	if flooded {
		t.counters.GroupFloods++
	}
	for _, m := range g.members {
		switch {
		case flooded && m.hearsFloods(now, p.key):
			m.served = p.serial
		case t.sessions.Ready(now, m.certificate.ID):
			t.catchUp(now, g, m)
			t.sendCopy(now, m, p)
		default:
			m.silentSince = min(m.silentSince, now)
		}
	}
	t.hold(g, p)
	t.tend(now, g)
}

// floods reports whether a group has so many members that one flood is cheaper than their copies.
func (t *Table) floods(g *outgroup) bool {
	least := t.policy.FloodFrom
	return least > 0 && len(g.members) >= least && float64(len(g.members)) >= float64(least)*t.links.BroadcastCost()
}

func (t *Table) sendCopy(now mono.Time, m *member, p *packet) {
	m.served, m.silentSince = p.serial, min(m.silentSince, now)
	key := p.key
	t.sessions.SendCopy(now, m.certificate.ID, session.Copy{
		Body: p.body, Key: &key.secret, KeyKnown: m.keyed == key, Conversation: p.conversation,
		Settled: func(now mono.Time, outcome session.Outcome) { m.settle(now, key, outcome.Acknowledged) },
	})
}

// catchUp sends a member what was sent since it joined, while it was unknown or had no session.
func (t *Table) catchUp(now mono.Time, g *outgroup, m *member) {
	if len(g.held) == 0 || g.held[len(g.held)-1].serial <= m.served {
		return
	}
	for _, p := range g.held {
		if p.serial > m.served {
			t.sendCopy(now, m, p)
		}
	}
}

func (t *Table) hold(g *outgroup, p *packet) {
	for len(g.held) == maxHeldEach || !t.heldQuota.Take(&g.share) {
		if len(g.held) == 0 {
			return
		}
		t.release(g, 1)
	}
	g.held = append(g.held, p)
}

func (t *Table) release(g *outgroup, count int) {
	for range count {
		t.heldQuota.Return(&g.share)
	}
	g.held = slices.Delete(g.held, 0, count)
}

// tend does what is due for a group, and sets its timer.
func (t *Table) tend(now mono.Time, g *outgroup) {
	next := g.sentAt.Add(idleLife)
	if now >= next {
		t.sending.Delete(g.group)
		t.disband(g)
		return
	}
	for len(g.held) > 0 && now.Sub(g.held[0].sentAt) >= holdTime {
		t.release(g, 1)
	}
	if len(g.held) > 0 {
		next = g.held[0].sentAt.Add(holdTime)
		for _, m := range g.members {
			if m.served == g.serial {
				continue
			}
			if t.sessions.Ready(now, m.certificate.ID) {
				t.catchUp(now, g, m)
			} else {
				t.sessions.Connect(now, m.certificate)
				m.silentSince, next = min(m.silentSince, now), min(next, now.Add(connectGap))
			}
		}
		// Queries stop when the sending does, but not before the second, as a flood can be lost.
		switch {
		case g.sentAt <= g.queriedAt && g.queries >= 2:
		case now >= g.queryAt:
			t.ask(now, g)
		default:
			next = min(next, g.queryAt)
		}
	}
	t.tending.Set(&g.timer, next, g)
}

func (g *outgroup) queried(now mono.Time) {
	gap := firstQueryGap << min(g.queries, 8)
	switch {
	case now < g.searchUntil:
		gap = min(gap, searchGap)
	case len(g.members) == 0:
		gap <<= min(g.queries, 8)
	}
	g.queries, g.queriedAt, g.queryAt = g.queries+1, now, now.Add(min(gap, maxQueryGap))
}

// disband cleans up after a group that has left the table.
func (t *Table) disband(g *outgroup) {
	t.release(g, len(g.held))
	t.tending.Stop(&g.timer)
	if g.opener != nil {
		g.opener.sending--
		t.lan.sending--
	}
	t.asking = slices.DeleteFunc(t.asking, func(other *outgroup) bool { return other == g })
}
