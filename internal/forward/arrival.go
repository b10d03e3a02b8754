package forward

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/link"
	"castor/internal/ratelimit"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

var (
	// The handshakes that one member can cause, and those that one neighbour can
	// bring. The first bound keeps a distant member from spending the second.
	originHandshakes   = ratelimit.Rate{Every: 500 * time.Millisecond, Burst: 8}
	neighborHandshakes = ratelimit.Rate{Every: 40 * time.Millisecond, Burst: 128}
	// Stale PKTs get enough for a source that has lost its stamps. Answering more would disturb its flows.
	staleHandshakes = ratelimit.Rate{Every: 4 * time.Second, Burst: 8}

	// RollCalls is how often one member may call the roll. A node takes part in twice as many.
	RollCalls    = ratelimit.Rate{Every: 5 * time.Second, Burst: 6}
	allRollCalls = ratelimit.Rate{Every: RollCalls.Every / 2, Burst: 2 * RollCalls.Burst}
)

// Arrival is a PKT that is known to belong to a flow of SourceID's.
type Arrival struct {
	wire.Ref
	SourceID identity.ID
	// Certificate is the source's if the PKT is signed, and else nil.
	Certificate *identity.Certificate
	Payload     []byte
	// Stopped is set for an announcement that this node should have passed on, but could not afford to.
	Stopped bool

	router *Router
	from   *link.Neighbor
	claim  claim
	// charged is set once the source has paid for the PKT, and unpaid if only the neighbour could not.
	charged, unpaid bool
}

// From returns the neighbour that brought the PKT.
func (a *Arrival) From() *link.Neighbor { return a.from }

// Stale reports whether a signed PKT is older than others of its source, and so likely a replay.
func (a *Arrival) Stale() bool { return a.claim.stale() }

// AffordHandshake charges a signed PKT's source, and the neighbour that brought
// it, for one handshake message. Unless both can pay, neither does.
func (a *Arrival) AffordHandshake(now mono.Time) bool {
	rate := originHandshakes
	if a.Stale() {
		rate = staleHandshakes
	}
	if a.claim.handshakes.ReadyAt(rate, 1) > now {
		return false
	}
	if a.unpaid = !a.from.Account.Handshakes.TakeAs(now, neighborHandshakes, a.claim.rank, 1); a.unpaid {
		return false
	}
	a.charged = a.claim.handshakes.Take(now, rate, 1)
	return true
}

// AffordRollCall charges the source of an announcement for a roll call.
func (a *Arrival) AffordRollCall(now mono.Time) bool {
	return a.claim.rollCalls.Take(now, RollCalls, 1) && a.router.rollCalls.TakeAs(now, allRollCalls, a.claim.rank, 1)
}
