package adaptive

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/estimator"
	"castor/internal/route"
)

const (
	// silenceShare is the part of a source's silence that it adds to its timeout.
	silenceShare = 8
	// A call's margin is Policy.RealTimeFloor plus realTimeTrips round trips, if that is less than the usual one.
	realTimeTrips = 4
	// A patient source waits for a call's ACK no longer than this, or twice the usual. The packet is then stale anyway.
	realTimePatience = 500 * time.Millisecond
)

// timeout returns the wait for a unicast's ACK. A source waits longest, so that its retransmission
// meets relays that have already learnt from the loss, and longer still in a long silence.
func (f *flow) timeout(now mono.Time, p *route.PKT) time.Duration {
	bounds := f.timeoutBounds(p)
	timeout := f.roundTrip.Timeout(bounds)
	switch {
	case f.Role != route.AtSource:
		return timeout
	case !f.patient(now):
		return min(max(timeout+bounds.Floor, f.Silence(now)/silenceShare), bounds.Cap)
	case p.Class.RealTime():
		return min(f.congestedTimeout(now, timeout), max(2*timeout, realTimePatience))
	}
	return f.congestedTimeout(now, timeout)
}

// timeoutBounds are tighter for a call, whose retransmission must still come in time.
func (f *flow) timeoutBounds(p *route.PKT) estimator.Bounds {
	bounds := f.policy.Timeout
	if p.Class.RealTime() {
		bounds.Floor = min(f.policy.RealTimeFloor+realTimeTrips*f.roundTrip.Smoothed(), bounds.Floor)
	}
	return bounds
}
