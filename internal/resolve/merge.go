package resolve

import (
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/link"
	"castor/internal/ratelimit"
	"castor/internal/resolve/subnet"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// mergeRate bounds the merges that neighbours can report, truly or not.
var mergeRate = ratelimit.Rate{Every: time.Minute, Burst: 4}

// merges notices that two partitions have met, by which time their offers and solicitations may be
// minutes apart. New neighbours tell each other which offers reach them, and a node that lacks one
// solicits. Within one partition the lists agree, so a moving mesh floods nothing.
type merges struct {
	reachable subnet.Reachable
	neighbors Neighbors
	limiter   Limiter
	announcer *Announcer

	// repeats holds the new links on which the list is sent once more, as those lose many frames. The earliest is first.
	repeats []repeatedList
	budget  ratelimit.Shared
	// missing is solicited at solicitAt, unless it has come by then, and solicitsLeft times in all.
	missing      wire.OfferDigest
	solicitAt    mono.Time
	solicitsLeft int
}

type repeatedList struct {
	to *link.Neighbor
	at mono.Time
}

func newMerges(cfg Config, announcer *Announcer) *merges {
	return &merges{neighbors: cfg.Neighbors, limiter: cfg.Limiter, announcer: announcer, solicitAt: mono.Never}
}

// meet tells a new neighbour of the offers that it may have missed.
func (m *merges) meet(now mono.Time, id identity.ID) {
	for _, n := range m.neighbors.Find(id) {
		m.repeats = slices.DeleteFunc(m.repeats, func(r repeatedList) bool { return r.to == n || r.to.Gone() })
		if m.sendList(now, n) {
			m.repeats = append(m.repeats, repeatedList{n, now.Add(firstGap)})
		}
	}
}

func (m *merges) sendList(now mono.Time, to *link.Neighbor) (sent bool) {
	offers := m.reachable.Offers(now)
	if len(offers) > 0 {
		m.neighbors.Send(now, to, wire.AppendOfferList(nil, offers), nil)
	}
	return len(offers) > 0
}

// compare takes a neighbour's list.
func (m *merges) compare(now mono.Time, from identity.ID, offers []wire.OfferDigest) {
	i := slices.IndexFunc(offers, func(offer wire.OfferDigest) bool { return m.reachable.Lacks(now, offer) })
	if i < 0 || m.seeking(now) || !m.budget.TakeAs(now, mergeRate, m.limiter.RankOf(from), 1) {
		return
	}
	m.missing, m.solicitAt, m.solicitsLeft = offers[i], m.announcer.soon(now), minSolicits
}

func (m *merges) seeking(now mono.Time) bool {
	return m.solicitsLeft > 0 && m.reachable.Lacks(now, m.missing)
}

// solicited takes a solicitation, this node's or another's. Its answers serve all, so it counts as one of those that are left.
func (m *merges) solicited(now mono.Time, by identity.ID) {
	m.reachable.Solicited(by)
	if m.solicitsLeft, m.solicitAt = max(m.solicitsLeft-1, 0), mono.Never; m.solicitsLeft > 0 {
		m.solicitAt = m.announcer.soon(now).Add(firstGap)
	}
}

func (m *merges) next() mono.Time {
	if len(m.repeats) > 0 {
		return min(m.repeats[0].at, m.solicitAt)
	}
	return m.solicitAt
}

// advance repeats the lists that are due, and reports whether a solicitation is.
func (m *merges) advance(now mono.Time) (solicit bool) {
	for len(m.repeats) > 0 && now >= m.repeats[0].at {
		m.sendList(now, m.repeats[0].to)
		m.repeats = slices.Delete(m.repeats, 0, 1)
	}
	if now >= m.solicitAt && !m.seeking(now) {
		m.solicitAt, m.solicitsLeft = mono.Never, 0
	}
	return now >= m.solicitAt
}
