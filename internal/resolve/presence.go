package resolve

import (
	"math/rand/v2"
	"time"

	"castor/internal/base/mono"
	"castor/internal/wire"
)

// A node announces itself within presenceSpread of its first link, and then every
// presencePeriod for the relays that have joined since.
const (
	presenceSpread = 15 * time.Minute
	presencePeriod = 12 * time.Hour
)

// presence makes an idle node known. Relays rank members in the order first heard,
// so a silent one would rank behind identities that an attacker makes up later.
type presence struct {
	// needed is false with an offline authority, where members can't make up identities.
	needed    bool
	announcer *Announcer
	limiter   Limiter
	rand      *rand.Rand
	due       mono.Time
}

func newPresence(cfg Config, announcer *Announcer) *presence {
	return &presence{needed: !cfg.Self.Certificate.Offline, announcer: announcer, limiter: cfg.Limiter, rand: cfg.Rand, due: mono.Never}
}

func (p *presence) schedule(now mono.Time, after time.Duration) {
	if p.needed {
		p.due = now.Add(after + 1 + time.Duration(p.rand.Int64N(int64(presenceSpread))))
	}
}

func (p *presence) next() mono.Time { return p.due }

// advance announces the node if that is due. Nobody waits for this flood, so it gives way to others.
func (p *presence) advance(now mono.Time) {
	if now < p.due {
		return
	}
	if debt := p.limiter.FloodDebt(now); debt > 0 {
		p.due = p.announcer.soon(now).Add(debt + firstGap)
	} else if p.announcer.Announce(now, []byte{byte(wire.PayloadPresence)}, false) {
		p.schedule(now, presencePeriod)
	} else {
		p.schedule(now, 0)
	}
}
