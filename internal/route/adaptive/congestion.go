package adaptive

import (
	"cmp"
	"time"

	"castor/internal/base/mono"
	"castor/internal/ratelimit"
)

// While the node is congested, a timeout says little about a hop. So a flow keeps to its hop,
// waits longer for ACKs, and leaves out the races, repairs and floods that would add to the load.
const (
	// leastPeriod is that of the flow's least round trip.
	leastPeriod = 30 * time.Second
	// A flow's first ACK is compared with the round trip of a route of usualHops.
	usualHops = 4
	// A hop is kept for congestedStrikes rounds of timeouts in a row, and a flood is put off for congestedWait,
	// or for maxCongestedWait while some ACKs still come.
	// So whoever makes a node believe in congestion delays its search for a route, and can't prevent it.
	congestedStrikes = 4
	congestedWait    = 8 * time.Second
	maxCongestedWait = 30 * time.Second
	// A source waits congestedPatience times as long for an ACK, and at most maxCongestedTimeout.
	congestedPatience   = 4
	maxCongestedTimeout = 4 * time.Second
)

// frameTime is the unit in which a flow counts delays and its own thrift. On faster links than 802.11b's, the
// hosts' own delays outweigh a frame's.
func frameTime(h *hop) time.Duration { return max(h.Link.Airtime(), 1300*time.Microsecond) }

// noteQueueing takes the round trip of a unicast to a hop.
func (f *flow) noteQueueing(now mono.Time, h *hop, roundTrip time.Duration) {
	if f.multicast(now) {
		return // its ACKs wait for each other
	}
	frame := frameTime(h)
	withoutQueues := cmp.Or(f.leastRoundTrip.Value(), 2*usualHops*frame)
	f.Limiter.NoteQueueing(now, &f.Account, ratelimit.Queueing(roundTrip-withoutQueues)/ratelimit.Queueing(frame))
	f.leastRoundTrip.Add(now, roundTrip, leastPeriod)
}

// loaded reports whether the channel has no room to spare.
func (s *strategy) loaded(now mono.Time) bool {
	return s.Limiter.Congested(now) || s.Limiter.FloodsWait(now)
}

// patient reports whether a source takes its timeouts for congestion. One that has hardly
// had an ACK can't measure that, and goes by the floods with which others are starting too.
func (f *flow) patient(now mono.Time) bool {
	return f.Limiter.Congested(now) || f.discovery.acks < longStreak && f.Limiter.Contended(now)
}

// excuses reports whether congestion may be all that is wrong with a hop.
func (f *flow) excuses(now mono.Time, h *hop) bool {
	return f.Limiter.Congested(now) && h.health(now) != trusted && h.strikes < congestedStrikes && (h.state != candidate || f.credit.InCredit(h.Link))
}

// withholdsFlood reports whether a source that has some hop should wait for the congestion to end.
func (f *flow) withholdsFlood(now mono.Time) bool {
	waited := f.discovery.turn.Waited(now)
	return f.patient(now) && (waited < congestedWait || waited < maxCongestedWait && f.Silence(now) < congestedWait)
}

// congestedTimeout backs off as TCP does, by a share of the time since the flow's last ACK.
func (f *flow) congestedTimeout(now mono.Time, usual time.Duration) time.Duration {
	usual = max(usual, f.anyRoundTrip.Timeout(f.policy.Timeout))
	return min(congestedPatience*usual+f.Silence(now)/2, maxCongestedTimeout)
}
