package paper

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/link"
	"castor/internal/ratelimit"
	"castor/internal/route"
	"castor/internal/wire"
)

// This file has what the interface needs, and the report does not describe.

// relayFlood passes on a lookup. The report has none, as it takes keys as given.
func (f *flow) relayFlood(now mono.Time, p *route.PKT, payer *ratelimit.Account, reach uint8) route.Decision {
	if !f.AdmitFlood(now, p, payer) {
		return route.Decision{Why: route.Nowhere, Stranded: true}
	}
	d := route.Decision{Why: route.RelayFlood, Broadcast: true, Reach: reach}
	if !f.Announces() {
		d.Timeout = TACK
	}
	return d
}

func (f *flow) Delay(mono.Time, *route.PKT) (time.Duration, bool) {
	return f.Env.Jitter(f.Policy.Jitter), true
}

func (*flow) Launch(_ mono.Time, _ *route.PKT, plan route.Plan) route.Decision { return plan.Decision }

func (f *flow) Status() route.Status { return route.Status{Current: f.current, Hops: len(f.hops)} }

// unused ignores the events, and declines the choices, that the report has no rule for.
type unused struct{}

func (unused) Received(mono.Time, *route.PKT)                   {}
func (unused) Copied(mono.Time, *route.PKT, route.Copy)         {}
func (unused) TwinCame(mono.Time)                               {}
func (unused) MulticastCame(mono.Time)                          {}
func (unused) Wake(mono.Time, *route.PKT)                       {}
func (unused) Suppress(mono.Time, *route.PKT) route.Reason      { return route.None }
func (unused) Escorts(mono.Time, *route.PKT) []*link.Neighbor   { return nil }
func (unused) SignedCopyCame(mono.Time, route.SignedCopy)       {}
func (unused) HandedBack(mono.Time, *route.PKT, *route.Unicast) {}
func (unused) Revive()                                          {}
func (unused) Progress() route.Progress                         { return route.Progress{AlarmedAt: mono.LongAgo} }
func (unused) Close()                                           {}

// Advert implements route.Strategy. The report has none.
func (*strategy) Advert(mono.Time) wire.Message { return nil }
