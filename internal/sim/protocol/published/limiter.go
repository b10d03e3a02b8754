package published

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/route/paper"
	"castor/internal/sim/scenario"
)

// leakyBucket is section V-E: a short queue of broadcasts, which leave at a rate that their outcomes set.
type leakyBucket struct {
	interval time.Duration
	// leftAt is when the last broadcast left, and wakeAt when the latest timer runs.
	leftAt, wakeAt mono.Time
	queue          []func()
}

func newLeakyBucket() leakyBucket {
	return leakyBucket{interval: paper.Limiter.Initial, leftAt: mono.LongAgo}
}

// limit runs a broadcast that a neighbour has caused, when that one's rate allows, or drops it.
func (r *router) limit(payer *neighbor, broadcast func()) {
	switch b := &payer.bucket; {
	case r.FloodLimit == scenario.NoFloodLimit,
		r.FloodLimit == scenario.RefuseFloods && payer.allowance.Take(r.Now, paper.Limiter, 0):
		broadcast()
	case r.FloodLimit == scenario.QueueFloods && len(b.queue) < paper.Limiter.Burst:
		b.queue = append(b.queue, broadcast)
		r.leak(b)
	default:
		r.Drop("flood_limit")
	}
}

// leak lets the first broadcast go if it is due. A call at any other time is harmless, so no timer is ever cancelled.
func (r *router) leak(b *leakyBucket) {
	if len(b.queue) > 0 && r.Now >= b.leftAt.Add(b.interval) {
		broadcast := b.queue[0]
		b.queue, b.leftAt = b.queue[1:], r.Now
		broadcast()
	}
	if due := b.leftAt.Add(b.interval); len(b.queue) > 0 && due != b.wakeAt {
		b.wakeAt = due
		r.After(due.Sub(r.Now), func() { r.leak(b) })
	}
}

// settle doubles a neighbour's rate for a broadcast that was acknowledged, and halves it for one that was not.
func (r *router) settle(payer *neighbor, acknowledged bool) {
	payer.allowance.Settle(r.Now, paper.Limiter, acknowledged)
	b := &payer.bucket
	if acknowledged {
		b.interval = max(b.interval/2, paper.Limiter.Fastest)
	} else {
		b.interval = min(b.interval*2, paper.Limiter.Slowest)
	}
	r.leak(b)
}
