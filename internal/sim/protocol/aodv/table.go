package aodv

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/sim/protocol/rival"
)

// sequence is a destination's sequence number. Zero is unknown, and no run is
// long enough for one to wrap.
type sequence uint32

type route struct {
	next     rival.Addr
	hops     int
	sequence sequence
	// expires is in the past for an invalid route.
	expires mono.Time
	// shared means that the route has precursors, who must hear of its loss.
	shared bool
	// repairTTL is not zero while a relay repairs the route itself.
	repairTTL int
}

func (r *router) entry(target rival.Addr) *route {
	if r.routes[target] == nil {
		r.routes[target] = new(route)
	}
	return r.routes[target]
}

// active returns the valid route to a target, or nil.
func (r *router) active(target rival.Addr) *route {
	if e := r.routes[target]; e != nil && e.expires > r.Now {
		return e
	}
	return nil
}

func (r *router) extend(target rival.Addr) {
	if e := r.active(target); e != nil {
		e.expires = max(e.expires, r.Now.Add(activeRouteTimeout))
	}
}

// offer takes a route if it is fresher or shorter than the one in the table.
func (r *router) offer(target, next rival.Addr, hops int, s sequence, lifetime time.Duration) {
	e := r.entry(target)
	if s > e.sequence || s == e.sequence && (hops < e.hops || e.expires <= r.Now) {
		e.next, e.hops, e.sequence = next, hops, s
	} else if s != e.sequence || next != e.next {
		return
	}
	e.expires, e.repairTTL = max(e.expires, r.Now.Add(lifetime)), 0
	for _, packet := range r.searches.End(target) {
		r.forward(packet)
	}
}

// meet notes a route to a neighbour, which says nothing of its sequence number.
func (r *router) meet(neighbor rival.Addr) {
	r.offer(neighbor, neighbor, 1, r.entry(neighbor).sequence, activeRouteTimeout)
}
