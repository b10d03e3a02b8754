package aodv

import (
	"time"

	"castor/internal/sim/protocol/rival"
)

func ringTime(ttl int) time.Duration {
	return 2 * nodeTraversalTime * time.Duration(ttl+timeoutBuffer)
}

// ask widens the ring with each attempt, from where the target last was.
func (r *router) ask(target rival.Addr, attempt int) time.Duration {
	e := r.entry(target)
	if e.repairTTL > 0 {
		return r.repair(target, attempt)
	}
	ttl := ttlStart
	if e.hops > 0 {
		ttl = e.hops + ttlIncrement
	}
	rings := max(1, (ttlThreshold-ttl)/ttlIncrement+1)
	if attempt < rings {
		ttl += attempt * ttlIncrement
		r.request(target, ttl)
		return ringTime(ttl)
	}
	// After its retries the RFC starts anew with the next packet. This keeps the packets.
	r.request(target, netDiameter)
	return netTraversalTime << ((attempt - rings) % (requestRetries + 1))
}

func (r *router) request(target rival.Addr, ttl int) {
	r.sequence++
	r.requestID++
	r.seen.First(r.Now, r.Self, r.requestID)
	r.Count("discoveries")
	r.Send(rival.Everyone, &request{
		ttl: ttl, id: r.requestID, target: target, origin: r.Self,
		targetSequence: r.entry(target).sequence, originSequence: r.sequence,
	})
}

func (r *router) handleRequest(from rival.Addr, m *request) {
	r.meet(from)
	if !r.seen.First(r.Now, m.origin, m.id) {
		return
	}
	m.hops++
	r.offer(m.origin, from, m.hops, m.originSequence, 2*netTraversalTime-2*time.Duration(m.hops)*nodeTraversalTime)

	answer := &reply{target: m.target, origin: m.origin, lifetimeMillis: myRouteTimeout.Milliseconds()}
	switch e := r.active(m.target); {
	case m.target == r.Self:
		r.sequence = max(r.sequence, m.targetSequence)
		answer.sequence = r.sequence
	case r.Lying():
		const farAhead = 1000
		answer.hops, answer.sequence = 1, m.targetSequence+farAhead
	case e != nil && e.sequence > 0 && e.sequence >= m.targetSequence && e.next != from:
		e.shared = true
		answer.hops, answer.sequence, answer.lifetimeMillis = e.hops, e.sequence, e.expires.Sub(r.Now).Milliseconds()
	default:
		if m.ttl--; m.ttl > 0 {
			m.targetSequence = max(m.targetSequence, r.entry(m.target).sequence)
			r.Spread(rival.Jitter, m)
		}
		return
	}
	r.Send(from, answer)
}

func (r *router) handleReply(from rival.Addr, m *reply) {
	if m.target == r.Self {
		return // a liar's, on its way back through the true target
	}
	m.hops++
	r.offer(m.target, from, m.hops, m.sequence, time.Duration(m.lifetimeMillis)*time.Millisecond)
	r.meet(from)
	back, forth := r.active(m.origin), r.active(m.target)
	if back == nil || forth == nil || m.hops > netDiameter {
		return
	}
	// If this node's own route is the better one, the origin learns of that.
	m.hops, m.sequence, forth.shared = max(m.hops, forth.hops), forth.sequence, true
	if forth.next != back.next {
		r.extend(m.origin)
		r.Send(back.next, m)
	}
}
