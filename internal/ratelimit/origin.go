package ratelimit

import (
	"bytes"
	"maps"
	"slices"
	"time"

	"castor/internal/base/fair"
	"castor/internal/base/mono"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

const (
	// The first maxSeniors origins are ranked in the order heard, and nobody can displace
	// them. A key can be minted at will, but not backdated.
	maxSeniors   = 1024
	maxNewcomers = 1024
	// These are how long an origin is kept after its last current PKT.
	seniorLife   = 7 * 24 * time.Hour
	newcomerLife = 15 * time.Minute
)

// Origin is a member whose signed PKTs have passed. Since those bear a
// certificate, an allowance costs an identity, and not just a new key.
type Origin struct {
	// certificate is nil for a member that has only been heard of.
	certificate *identity.Certificate
	// owner is the neighbour whose share of the table a newcomer counts against.
	owner     *Account
	used      mono.Time
	rank      Rank
	freshness freshness
	// calledAt is the stamp of its newest survey or trace.
	calledAt wire.Seq
	// Recordings of an origin's PKTs spend only its stale budgets.
	current, stale originBudgets
}

// Certificate returns the one in the origin's latest signed PKT.
func (o *Origin) Certificate() *identity.Certificate { return o.certificate }

type originBudgets struct {
	floods                                          originFloods
	bulk, handshakes, signatures, rollCalls, traces Bucket
}

type origins struct {
	seniors   map[identity.ID]*Origin
	lastRank  Rank
	newcomers *fair.Table[identity.ID, *Account, *Origin]
}

func newOrigins() origins {
	return origins{seniors: map[identity.ID]*Origin{}, newcomers: fair.NewTable[identity.ID, *Account, *Origin](maxNewcomers, nil)}
}

func (all *origins) find(id identity.ID) *Origin {
	if o := all.seniors[id]; o != nil {
		return o
	}
	return all.newcomers.Get(id)
}

// RankOf returns the rank of a flow's end. This node, and everyone, are senior to all.
func (l *Limiter) RankOf(id identity.ID) Rank {
	if o := l.origins.seniors[id]; o != nil {
		return o.rank
	}
	if id == wire.Everyone || id == l.self.Certificate.ID {
		return 0
	}
	return Newcomer
}

// Remember gives a member the next rank, unless it has one or none is left.
func (l *Limiter) Remember(now mono.Time, id identity.ID) {
	if all := &l.origins; all.find(id) == nil && len(all.seniors) < maxSeniors && id != l.self.Certificate.ID {
		all.lastRank = min(all.lastRank+1, Newcomer)
		if l.policy.NoSeniors {
			all.lastRank = Newcomer
		}
		all.seniors[id] = &Origin{rank: all.lastRank, used: now}
	}
}

// Certify returns the origin of a PKT whose signature has held, or nil if its certificate does not.
func (l *Limiter) Certify(now mono.Time, from *Account, p *wire.PKT) *Origin {
	id := p.Header.Source.ID()
	o := l.origins.find(id)
	if o == nil || o.certificate == nil || !bytes.Equal(o.certificate.Bytes(), p.Certificate) || !l.self.Trusts(o.certificate.Issuer) {
		certificate, err := l.self.Verify(p.Certificate)
		if err != nil || certificate.Key != p.Header.Source {
			return nil
		}
		o = l.originOf(now, from, id)
		o.certificate = certificate
	}
	return o
}

// originOf returns a member's origin, making it if need be. The caller gives a new one its certificate.
func (l *Limiter) originOf(now mono.Time, from *Account, id identity.ID) *Origin {
	l.Remember(now, id)
	o := l.origins.find(id)
	if o == nil {
		o = &Origin{owner: from, rank: Newcomer}
		l.origins.newcomers.Put(id, from, 1, o)
	}
	return o
}

// Member returns the certificate of a node whose signed PKTs have passed, or nil.
func (l *Limiter) Member(id identity.ID) *identity.Certificate {
	if o := l.origins.find(id); o != nil {
		return o.certificate
	}
	return nil
}

// Sweep forgets silent origins, and reports whether any newcomer is left to forget. It pools those
// of departed neighbours under one owner, or each new identity would bring a fresh share of the table.
func (l *Limiter) Sweep(now mono.Time) (more bool) {
	maps.DeleteFunc(l.origins.seniors, func(_ identity.ID, o *Origin) bool { return now.Sub(o.used) > seniorLife })
	newcomers := l.origins.newcomers
	for _, o := range slices.Collect(newcomers.Values()) {
		if id := o.certificate.ID; now.Sub(o.used) > newcomerLife {
			newcomers.Delete(id)
		} else if o.owner != nil && o.owner.Closed() {
			o.owner = nil
			newcomers.Put(id, nil, 1, o)
		}
	}
	return newcomers.Len() > 0
}

// Usage says how many origins are kept.
func (l *Limiter) Usage() fair.Usage {
	return fair.Usage{Name: "origins", Used: len(l.origins.seniors) + l.origins.newcomers.Len(), Limit: maxSeniors + maxNewcomers}
}
