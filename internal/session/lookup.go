package session

import (
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/forward"
	"castor/internal/ratelimit"
	"castor/internal/wire"
)

const (
	// lookupGap lets the targets of a scan gather into few floods.
	lookupGap = 50 * time.Millisecond
	// maxTargetBytes is about 64 IPv4 addresses.
	maxTargetBytes = 384
)

// lookupRate is a node's budget for lookups, which have no ACK to earn them more.
var lookupRate = ratelimit.Rate{Every: time.Second, Burst: 8}

// lookupAt returns when the next lookup may go.
func (t *Table) lookupAt() mono.Time {
	if len(t.asking) == 0 || len(t.neighbors.All()) == 0 {
		return mono.Never
	}
	return max(t.lastLookup.Add(lookupGap), t.lookups.ReadyAt(lookupRate, 1))
}

// lookUp floods one lookup. Targets that were asked for least go first, so that
// dead addresses don't hold up a live one.
func (t *Table) lookUp(now mono.Time) {
	slices.SortStableFunc(t.asking, func(a, b *search) int { return a.attempts - b.attempts })
	payload := []byte{byte(wire.PayloadLookup)}
	limit, count := len(payload)+maxTargetBytes, 0
	for ; count < len(t.asking) && len(payload) < limit; count++ {
		payload = t.asking[count].target.Append(payload)
	}
	// From the second, every third try is thorough, in case relays held back to an attacker's gain.
	if !t.announce(now, payload, t.asking[0].attempts%3 == 1) {
		return
	}
	t.lookups.Take(now, lookupRate, 1)
	t.counters.Lookups++
	for _, s := range t.asking[:count] {
		s.asking = false
		s.attempts++
	}
	t.asking = slices.Delete(t.asking, 0, count)
}

// announce floods a payload to every node, if there is one in range and the allowance permits.
func (t *Table) announce(now mono.Time, payload []byte, thorough bool) bool {
	t.lastLookup = now
	return len(t.neighbors.All()) > 0 && t.router.Announce(now, t.announcements(now), payload, thorough)
}

// announcements returns this node's flow to everyone.
func (t *Table) announcements(now mono.Time) *forward.Outflow {
	if t.everyone == nil || now.Sub(t.everyoneUsed) > idleLife {
		if t.everyone != nil {
			t.router.Close(t.everyone)
		}
		t.everyone = t.router.Open(wire.Everyone, nil)
	}
	t.everyoneUsed = now
	return t.everyone
}

func (t *Table) stopAsking(s *search) {
	if s.asking {
		s.asking = false
		t.asking = slices.DeleteFunc(t.asking, func(other *search) bool { return other == s })
	}
}

// Hear implements forward.Endpoint. The owner of a target answers a lookup by
// calling its source.
func (t *Table) Hear(now mono.Time, a *forward.Arrival) {
	own := t.self.Certificate
	// This is how a node hears that one out of range has its address or name.
	t.compareClaims(now, a.Certificate, own)
	t.pin(now, a.Certificate)
	t.Roll.Hear(now, a.SourceID, a.From(), a.Payload, a.AffordRollCall)
	t.hearOfSubnets(now, a)
	t.Groups.Hear(now, a)
	if wire.LookupAsks(a.Payload, own.Name, own.Owns) {
		t.answer(now, a)
	}
}

// answer calls the source of a signed PKT.
func (t *Table) answer(now mono.Time, a *forward.Arrival) {
	if !t.afford(now, a) {
		return
	}
	t.NoteClaims(now, a.Certificate)
	p, err := t.admit(now, a.Certificate)
	if err != nil || !p.worthCalling(now) {
		return
	}
	p.askedAfresh = p.askedAfresh || !a.Stale()
	if !p.timer.Running() {
		t.touch(now, p, calling)
		// At once, the call would meet the neighbours' copies of the lookup.
		t.answers.Set(&p.timer, now.Add(time.Duration(t.rand.Int64N(int64(lookupGap)))+1), p)
	}
}

// worthCalling backs off from a member that asks but never answers, since each
// call may be a flood.
func (p *peer) worthCalling(now mono.Time) bool {
	return now.Sub(p.calledAt) >= min(time.Duration(p.calls/maxCalls)*callGap*2, offerLife)
}
