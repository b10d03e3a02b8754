package forward

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/link"
	"castor/internal/ratelimit"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// Endpoint takes the PKTs that are meant for this node. It may send PKTs itself.
type Endpoint interface {
	// Receive returns the PKT's ACK secret if, and only if, its payload is
	// authentic. It may overwrite the payload.
	Receive(now mono.Time, a *Arrival) (secret wire.Hash, ok bool)
	// Hear takes an announcement.
	Hear(now mono.Time, a *Arrival)
	// Cloned reports a PKT under this node's key that this node has not sent since it started.
	Cloned(now mono.Time, seq wire.Seq)
}

// Arrival is a PKT that is known to belong to a flow of SourceID's. It is valid only during the call.
type Arrival struct {
	wire.Ref
	SourceID identity.ID
	// Certificate is the source's if the PKT is signed, and else nil.
	Certificate *identity.Certificate
	Payload     []byte
	From        *link.Neighbor
	// WayCost is that of an announcement's cheapest way so far, and Settling how long cheaper ones may still take.
	WayCost, Settling time.Duration
	// Stopped is set for an announcement that this node should have passed on, but could not afford to.
	Stopped bool

	limiter *ratelimit.Limiter
	claim   ratelimit.Claim
	// charged is set once the source has paid for the PKT, and unpaid if only the neighbour could not.
	charged, unpaid bool
}

func (r *Router) arrivalOf(from *link.Neighbor, f *Flow, p *wire.PKT, claim ratelimit.Claim) *Arrival {
	r.scratch.arrival = Arrival{
		Ref: p.Ref, SourceID: f.Source, Certificate: claim.Certificate(), Payload: p.Payload, From: from, limiter: r.Limiter, claim: claim,
	}
	return &r.scratch.arrival
}

// Stale reports whether a signed PKT is older than others of its source, and so likely a replay.
func (a *Arrival) Stale() bool { return a.claim.Stale() }

// AffordHandshake charges for the handshake message that a signed PKT causes, if it can be paid for.
func (a *Arrival) AffordHandshake(now mono.Time) bool {
	refusal := a.limiter.AdmitHandshake(now, a.From.Account, a.claim)
	a.charged, a.unpaid = refusal == ratelimit.Admitted, refusal == ratelimit.NeighborHandshakes
	return a.charged
}

// AffordRollCall charges the source of an announcement for a roll call, if it can pay.
func (a *Arrival) AffordRollCall(now mono.Time) bool {
	return a.limiter.AdmitRollCall(now, a.claim) == ratelimit.Admitted
}
