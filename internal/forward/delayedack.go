package forward

import (
	"castor/internal/base/mono"
	"castor/internal/link"
	"castor/internal/wire"
)

// A frame costs far more than an ACK does. So a destination holds the ACKs of PKTs that allow it,
// and sends them with that of the flow's next PKT that does not. They then share a frame on every link.

// maxDelayedACKs bounds those of one flow.
const maxDelayedACKs = 8

// delayedACKs are one flow's, for one neighbour.
type delayedACKs struct {
	timer mono.Timer
	to    *link.Neighbor
	acks  []wire.ACK
	due   mono.Time
}

// acknowledge sends the ACK of a PKT that has been delivered here, as late as that PKT allows.
func (r *Router) acknowledge(now mono.Time, f *Flow, to *link.Neighbor, ack wire.ACK, delay wire.ACKDelay) {
	held := &f.delayed
	if held.to != to || delay == wire.NoACKDelay || len(held.acks) == maxDelayedACKs {
		r.releaseACKs(now, held)
	}
	if delay == wire.NoACKDelay {
		r.sendACK(now, to, ack)
		return
	}
	if due := now.Add(delay.Duration()); len(held.acks) == 0 || due < held.due {
		held.to, held.due = to, due
		r.delayedACKs.Set(&held.timer, due, held)
	}
	held.acks = append(held.acks, ack)
}

func (r *Router) releaseACKs(now mono.Time, held *delayedACKs) {
	for _, ack := range held.acks {
		r.sendACK(now, held.to, ack)
	}
	held.to, held.acks = nil, held.acks[:0]
	r.delayedACKs.Stop(&held.timer)
}
