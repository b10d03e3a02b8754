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
}

func newLookups(cfg Config, announcer *Announcer) *lookups {
	return &lookups{announcer: announcer, counters: cfg.Counters, rate: cfg.Policy.Lookups}
}

// next returns when the next lookup may go.
func (l *lookups) next() mono.Time {
	if len(l.asking) == 0 || !l.announcer.hasNeighbor() {
		return mono.Never
	}
	return max(l.announcer.lastTry.Add(lookupGap), l.budget.ReadyAt(l.rate, 1))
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
	if !l.announcer.Announce(now, payload, l.asking[0].attempts%3 == 1) {
		return
	}
	l.budget.Take(now, l.rate, 1)
	l.counters.Lookups++
	for _, s := range l.asking[:count] {
		s.asking = false
		s.attempts++
	}
	l.asking = slices.Delete(l.asking, 0, count)
}

func (l *lookups) add(s *search) {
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
