package route

import (
	"castor/internal/base/mono"
	"castor/internal/ratelimit"
)

// Floods are part of the wire protocol, since lookups travel in them. So every strategy admits them alike.

// AnyoneToTell reports whether a broadcast of the PKT could reach a neighbour that lacks it.
func (e *Env) AnyoneToTell(p *PKT) bool {
	return p.Broadcast == NotBroadcast && int(e.Neighbors.Density()) > len(p.Copies)
}

// AdmitFlood reports whether another node's flood may be passed on, and charges payer if so.
func (e *Env) AdmitFlood(now mono.Time, p *PKT, payer *ratelimit.Account) bool {
	switch {
	case !e.AnyoneToTell(p):
		return false
	case p.Bulk:
		return e.Log.Admits(now, p, p.BulkRefusal)
	case !e.Log.Admits(now, p, e.Limiter.AdmitFlood(now, payer, p.Claim, p.Cost)):
		return false
	}
	if !p.Flow.Announces() {
		p.Payer = payer
	}
	return true
}
