package ratelimit

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

var (
	// Traces is how often one member may trace a flow. A node takes part in twice as many.
	Traces    = Rate{Every: time.Second, Burst: 8}
	allTraces = Rate{Every: Traces.Every / 2, Burst: 2 * Traces.Burst}
)

// AdmitCall charges a member for a call whose signature has held. A survey counts as a roll call.
// One that is no newer than the member's last may be a replay, and spends its stale budgets.
func (l *Limiter) AdmitCall(now mono.Time, from *Account, caller *identity.Certificate, call *wire.Call) Refusal {
	o := l.originOf(now, from, caller.ID)
	if o.certificate == nil {
		o.certificate = caller
	}
	c := l.claimOf(o, call.Stamp > o.calledAt && o.freshness.current(now, call.Stamp), wire.Everyone)
	admit := l.AdmitRollCall
	if call.Traces() {
		admit = l.admitTrace
	}
	answer := admit(now, c)
	if answer == Admitted && !c.Stale() {
		o.calledAt, o.used = call.Stamp, now
	}
	return answer
}

func (l *Limiter) admitTrace(now mono.Time, c Claim) Refusal {
	if !c.budgets().traces.Take(now, Traces, 1) {
		return OriginTraces
	}
	return NodeTraces.unless(l.traces.TakeAs(now, allTraces, c.rank, 1))
}
