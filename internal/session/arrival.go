package session

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/forward"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// Arrival is what the end-to-end layers need of a forward.Arrival. It is valid only during the call.
type Arrival struct {
	wire.Ref
	SourceID identity.ID
	// Certificate is the source's if the PKT is signed, and else nil.
	Certificate *identity.Certificate
	Payload     []byte
	// Settling is how long an announcement's copies may still take that come by cheaper ways.
	Settling time.Duration
	Limits
}

// Limits is what the rate limits say of one signed PKT.
type Limits interface {
	// Stale reports whether the PKT may be a replay.
	Stale() bool
	// AffordHandshake charges for the handshake message that the PKT causes, if it can be paid for.
	AffordHandshake(now mono.Time) bool
}

// ArrivalOf returns a view of a PKT that the router has verified.
func ArrivalOf(a *forward.Arrival) Arrival {
	return Arrival{Ref: a.Ref, SourceID: a.SourceID, Certificate: a.Certificate, Payload: a.Payload, Settling: a.Settling, Limits: a}
}
