package resolve

import (
	"time"

	"castor/internal/base/fair"
	"castor/internal/base/mono"
	"castor/internal/ratelimit"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// maxHeard has room for the two addresses and the name of 1,024 members.
const maxHeard = 3 * 1024

// heard keeps the certificates of recent announcements. Each answers a lookup that need not be flooded.
type heard struct {
	life      time.Duration
	owners    *Owners
	blocklist *identity.Blocklist
	// claims belong to the neighbour that brought them, so that none can push out the others'.
	claims *fair.Table[wire.Target, *ratelimit.Account, heardClaim]
}

type heardClaim struct {
	certificate *identity.Certificate
	at          mono.Time
}

func newHeard(cfg Config, owners *Owners) *heard {
	return &heard{
		life: cfg.Policy.HeardLife, owners: owners, blocklist: cfg.Blocklist,
		claims: fair.NewTable[wire.Target, *ratelimit.Account, heardClaim](maxHeard, nil),
	}
}

// note reports whether a certificate now answers for a target.
func (h *heard) note(now mono.Time, target wire.Target, c *identity.Certificate, from *ratelimit.Account) bool {
	if h.life == 0 || !h.owners.holds(c, target) {
		return false
	}
	h.claims.Put(target, from, 1, heardClaim{c, now})
	return true
}

// owner returns the certificate that has lately claimed a target, or nil.
func (h *heard) owner(now mono.Time, target wire.Target) *identity.Certificate {
	claim := h.claims.Get(target)
	if c := claim.certificate; c != nil && now.Sub(claim.at) <= h.life && h.owners.holds(c, target) && h.blocklist.Check(c) == nil {
		return c
	}
	return nil
}

// ever reports whether a member has claimed a target, however long ago.
func (h *heard) ever(target wire.Target) bool {
	c := h.claims.Get(target).certificate
	return c != nil && h.blocklist.Check(c) == nil
}

func (h *heard) usage() fair.Usage {
	return fair.Usage{Name: "heard_claims", Used: h.claims.Len(), Limit: maxHeard}
}
