package ratelimit

import (
	"time"

	"castor/internal/base/mono"
)

var (
	// The session handshakes that one member can cause, and those that one neighbour can
	// bring. The first bound keeps a distant member from spending the second.
	originHandshakes   = Rate{Every: 500 * time.Millisecond, Burst: 8}
	neighborHandshakes = Rate{Every: 40 * time.Millisecond, Burst: 128}
	// Stale PKTs get enough for a source that has lost its stamps. Answering more would disturb its flows.
	staleHandshakes = Rate{Every: 4 * time.Second, Burst: 8}

	// RollCalls is how often one member may call the roll. A node takes part in twice as many.
	RollCalls    = Rate{Every: 5 * time.Second, Burst: 6}
	allRollCalls = Rate{Every: RollCalls.Every / 2, Burst: 2 * RollCalls.Burst}
)

// AdmitHandshake charges a signed PKT's source, and the neighbour that brought
// it, for one handshake message. Unless both can pay, neither does.
func (l *Limiter) AdmitHandshake(now mono.Time, from *Account, c Claim) Refusal {
	origin, rate := &c.budgets().handshakes, originHandshakes
	if c.Stale() {
		rate = staleHandshakes
	}
	switch {
	case !origin.Has(now, rate, 1):
		return OriginHandshakes
	case !from.handshakes.TakeAs(now, neighborHandshakes, c.rank, 1):
		return NeighborHandshakes
	}
	origin.Charge(now, rate, 1)
	return Admitted
}

// AdmitRollCall charges the source of an announcement for a roll call.
func (l *Limiter) AdmitRollCall(now mono.Time, c Claim) Refusal {
	if !c.budgets().rollCalls.Take(now, RollCalls, 1) {
		return OriginRollCalls
	}
	return NodeRollCalls.unless(l.rollCalls.TakeAs(now, allRollCalls, c.rank, 1))
}
