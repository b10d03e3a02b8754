package ratelimit

import (
	"slices"
	"time"

	"castor/internal/base/mono"
)

// A full channel makes ACKs late. A node that took that for broken routes would retransmit, repair and
// flood, and so keep the channel full long after the load that filled it. So it tells the two apart:
// a broken route brings no ACKs, while congestion makes those of all flows slow.
const (
	// A flow's sample counts only after those of witnessGap others. A few slow flows
	// may just have slow routes, and their windows keep them from filling the channel.
	witnessGap = 3
	// queueingWeight is the inverse of one sample's weight.
	queueingWeight = 8
	// maxQueueing bounds one sample.
	maxQueueing = 200
	// congestionLasts is how long a slow ACK counts. It bounds what a relay gains by delaying PKTs before it drops them.
	congestionLasts = 3 * time.Second
)

// Queueing is a delay in queues, counted in the airtime of frames, so that it means the same at any bit rate.
type Queueing float64

type congestion struct {
	queueing Queueing
	until    mono.Time
	// witnesses are the flows of the latest samples, the newest first.
	witnesses [witnessGap]*FlowAccount
}

// NoteQueueing takes what one of a flow's ACKs has spent in queues.
func (l *Limiter) NoteQueueing(now mono.Time, flow *FlowAccount, sample Queueing) {
	c := &l.congestion
	if slices.Contains(c.witnesses[:], flow) {
		return
	}
	oldest := c.witnesses[witnessGap-1]
	copy(c.witnesses[1:], c.witnesses[:])
	if c.witnesses[0] = flow; oldest == nil {
		return
	}
	c.queueing += (min(max(sample, 0), maxQueueing) - c.queueing) / queueingWeight
	if limit := l.policy.CongestedAbove; limit > 0 && c.queueing > limit {
		c.until = now.Add(congestionLasts)
	} else {
		c.until = now
	}
}

// Congested reports whether the ACKs that this node sees have lately been slow.
func (l *Limiter) Congested(now mono.Time) bool { return now < l.congestion.until || l.channel.Busy() }
