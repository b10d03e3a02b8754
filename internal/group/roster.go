package group

import (
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

const (
	maxMembers = 256
	// A member that has acknowledged nothing for silenceLimit is dropped.
	silenceLimit = 15 * time.Second
	// Floods have no ACKs, so every checkGap a member also gets a copy, to show that it is still there.
	checkGap = time.Minute
	// transit allows for a report's time on the way, which its age leaves out.
	transit = 500 * time.Millisecond
)

// member is a node to which this one sends a group's packets.
type member struct {
	certificate *identity.Certificate
	// served is the serial of the latest packet that it was sent, or is not owed.
	served uint64
	// keyed is the latest key that it has acknowledged, at answeredAt.
	keyed      *ownKey
	answeredAt mono.Time
	// silentSince is when it was first owed a packet after its latest ACK, or Never.
	silentSince mono.Time
}

func (m *member) hearsFloods(now mono.Time, key *ownKey) bool {
	return m.keyed == key && now.Sub(m.answeredAt) < checkGap
}

func (m *member) settle(now mono.Time, key *ownKey, acknowledged bool) {
	if acknowledged {
		m.keyed, m.answeredAt, m.silentSince = key, now, mono.Never
	} else {
		m.keyed = nil
	}
}

func (g *outgroup) member(id identity.ID) *member {
	for _, m := range g.members {
		if m.certificate.ID == id {
			return m
		}
	}
	return nil
}

// remove drops members, and with them the key that they may hold.
func (g *outgroup) remove(doomed func(*member) bool) (some bool) {
	before := len(g.members)
	if g.members = slices.DeleteFunc(g.members, doomed); len(g.members) == before {
		return false
	}
	g.key = nil
	return true
}

// leaver is a former member. It is remembered so that, if it rejoins, it is not sent the same packets twice.
type leaver struct {
	id     identity.ID
	served uint64
}

func (g *outgroup) dismiss(id identity.ID) {
	if m := g.member(id); m != nil {
		g.remove(func(other *member) bool { return other == m })
		g.left = append(g.left[max(len(g.left)-maxMembers+1, 0):], leaver{id, m.served})
	}
}

// dropSilent drops the members that have died or are cut off, and queries more often for a while to find them again.
func (t *Table) dropSilent(now mono.Time, g *outgroup) {
	if g.remove(func(m *member) bool { return m.silentSince < now.Add(-silenceLimit) }) {
		g.queries, g.queryAt, g.searchUntil = 0, now, now.Add(searchTime)
	}
}

// enrol acts on what a node says of the groups that it is in.
func (t *Table) enrol(now mono.Time, c *identity.Certificate, reports []wire.Report) {
	for _, r := range reports {
		switch g := t.sending.Get(r.Group); {
		case g == nil:
		case !r.Joined:
			g.dismiss(c.ID)
		case g.member(c.ID) != nil:
			g.member(c.ID).keyed = nil // it may have restarted and lost the key, which floods would not reveal
		case len(g.members) == maxMembers:
			t.counters.Drop(tally.TableFull)
		default:
			m := &member{certificate: c, served: g.serial, silentSince: mono.Never}
			if i := slices.IndexFunc(g.held, func(p *packet) bool { return now.Sub(p.sentAt) <= r.Age+transit }); i >= 0 {
				m.served = g.held[i].serial - 1
			}
			if i := slices.IndexFunc(g.left, func(l leaver) bool { return l.id == c.ID }); i >= 0 {
				m.served = max(m.served, g.left[i].served)
				g.left = slices.Delete(g.left, i, i+1)
			}
			g.members = append(g.members, m)
			t.sending.Put(g.group, true, 1, g) // groups with members have their own share, so a scan can't evict them
			// An initiation sent at once would collide with the neighbours' copies of the report.
			t.tending.Set(&g.timer, t.soon(now, announceWithin), g)
		}
	}
}
