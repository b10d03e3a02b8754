package resolve

import (
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/ratelimit"
	"castor/internal/wire"
)

const (
	// lookupGap lets the targets of a scan gather into few floods.
	lookupGap = 50 * time.Millisecond
	// maxTargetBytes is about 64 IPv4 addresses.
	maxTargetBytes = 384
)

// lookups floods the targets of searches, many to a lookup.
type lookups struct {
	announcer *Announcer
	counters  *tally.Counters
	// asking holds the searches that wait for a place in a lookup.
	asking []*search
	budget ratelimit.Bucket
	rate   ratelimit.Rate
	// reserve is the part of the budget that only first tries may spend.
	reserve int
	// turn is the next lookup's. It outlasts the packets that wait, or a program that seldom retries would never get one.
	turn ratelimit.Turn
}

func newLookups(cfg Config, announcer *Announcer, rate ratelimit.Rate, reserve int) *lookups {
	return &lookups{announcer: announcer, counters: cfg.Counters, rate: rate, reserve: reserve}
}

// next returns when the next lookup may go.
func (l *lookups) next() mono.Time {
	if len(l.asking) == 0 || !l.announcer.hasNeighbor() {
		return mono.Never
	}
	tokens := 1
	if l.reserve > 0 && !slices.ContainsFunc(l.asking, func(s *search) bool { return !s.lookedUp }) {
		tokens += l.reserve
	}
	return max(l.announcer.lastTry.Add(lookupGap), l.budget.ReadyAt(l.rate, tokens), l.announcer.limiter.TurnAt(l.turn))
}

// advance floods one lookup, if one is due. Targets that were asked for least go
// first, so that dead addresses don't hold up a live one.
func (l *lookups) advance(now mono.Time) {
	if now < l.next() {
		return
	}
	slices.SortStableFunc(l.asking, func(a, b *search) int { return a.attempts - b.attempts })
	payload := []byte{byte(wire.PayloadLookup)}
	limit, count := len(payload)+maxTargetBytes, 0
	for ; count < len(l.asking) && len(payload) < limit; count++ {
		payload = l.asking[count].target.Append(payload)
	}
	// An attacker may get relays to suppress a flood. So tries 2, 5, 8 and so on are thorough: every relay repeats them.
	// That costs thrice the airtime, so while other floods wait only tries 5, 11 and so on are.
	earlier := l.asking[0].attempts
	if thorough := earlier%6 == 4 || earlier%6 == 1 && !l.announcer.limiter.FloodsWait(now); !l.announcer.Announce(now, payload, thorough) {
		return
	}
	l.budget.Take(now, l.rate, 1)
	l.counters.Lookups++
	for _, s := range l.asking[:count] {
		s.asking, s.lookedUp = false, true
		s.attempts++
		s.retryAt = max(s.retryAt, now.Add(retryGap(s.attempts))) // the lookup may have waited
	}
	if l.asking, l.turn = slices.Delete(l.asking, 0, count), (ratelimit.Turn{}); len(l.asking) > 0 {
		l.turn = ratelimit.NewTurn(now, l.announcer.rand, 1)
	}
}

func (l *lookups) add(now mono.Time, s *search) {
	if !l.turn.Begun() {
		l.turn = ratelimit.NewTurn(now, l.announcer.rand, max(s.attempts-1, 0)) // many first tries collide when all start at once
	}
	if !s.asking {
		s.asking, l.asking = true, append(l.asking, s)
	}
}

func (l *lookups) remove(s *search) {
	if s.asking {
		s.asking = false
		l.asking = slices.DeleteFunc(l.asking, func(other *search) bool { return other == s })
	}
}
