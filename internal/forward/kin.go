package forward

import (
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/link"
)

// Each member of a group has a flow of its own, and so its own ACK secrets and
// estimates. The flows that carry one source's multicast are kin. Where they take
// the same hop their PKTs share a body (package bundle), so they seek each other out.
// Only the source can make a flow its kin, and a hop that loses a PKT has no pull.
const (
	maxKin  = 64
	kinLife = 5 * time.Second
	// Sharing is not worth a round trip above kinPatience, or far above the flow's least.
	kinPatience = 250 * time.Millisecond
	kinSlack    = 100 * time.Millisecond
)

func (f *flow) multicast(now mono.Time) bool { return now < f.kinUntil }

// shares reports whether the flow should seek its kin, and not just the quickest way.
func (f *flow) shares(now mono.Time) bool {
	return f.multicast(now) && f.roundTrip.Smoothed() <= min(kinPatience, 4*f.quickest+kinSlack)
}

func (r *Router) joinKin(now mono.Time, f *flow) {
	if !r.policy.Share {
		return
	}
	if f.kinUntil == 0 {
		if kin := r.kin[f.source]; len(kin) == maxKin {
			lapsed := slices.IndexFunc(kin, func(other *flow) bool { return !other.multicast(now) })
			if lapsed < 0 {
				return
			}
			r.disown(kin[lapsed])
		}
		r.kin[f.source] = append(r.kin[f.source], f)
	}
	f.kinUntil = now.Add(kinLife)
}

func (r *Router) disown(f *flow) {
	if f.kinUntil == 0 {
		return
	}
	f.kinUntil = 0
	if r.kin[f.source] = slices.DeleteFunc(r.kin[f.source], func(other *flow) bool { return other == f }); len(r.kin[f.source]) == 0 {
		delete(r.kin, f.source)
	}
}

// routed reports whether the flow's multicast is passing this node by a hop that works.
func (f *flow) routed(now mono.Time) bool {
	return f.multicast(now) && f.current != nil && f.current.trusted() &&
		(f.role == Source || now.Sub(f.lastRouted) < max(time.Second, f.routedGap*3/2))
}

func (r *Router) hasKin(now mono.Time, f *flow) bool {
	return f.shares(now) && slices.ContainsFunc(r.kin[f.source], func(other *flow) bool { return other != f && other.routed(now) })
}

// pull returns how strongly sharing draws a flow to a hop that is good for it: most
// if a graft found the hop, and else by the number of kin that take it.
func (r *Router) pull(now mono.Time, f *flow, h *hop) (count int) {
	switch {
	case !f.shares(now) || h.debt > 0:
		return 0
	case h == f.graft:
		return maxKin
	}
	for _, other := range r.kin[f.source] {
		if other != f && other.routed(now) && other.current.neighbor == h.neighbor {
			count++
		}
	}
	return count
}

// alongKin reports whether a flood has come from a neighbour along the route of its
// kin. It then goes on at once, so that the first way it finds is a short branch off that route.
func (r *Router) alongKin(now mono.Time, rec *record, from *link.Neighbor) bool {
	f := rec.flow
	return rec.flood() && f.multicast(now) && slices.ContainsFunc(r.kin[f.source], func(other *flow) bool {
		return other != f && other.routedBy(from) && (other.routed(now) || other.role == Destination && other.multicast(now))
	})
}

// passToKin repeats a graft by unicast to the next hops of its kin. If one of them
// missed the broadcast, the new route would leave theirs and come back to it.
func (r *Router) passToKin(now mono.Time, rec *record, head, payload []byte) {
	var told []*link.Neighbor
	for _, other := range r.kin[rec.flow.source] {
		if other != rec.flow && other.routed(now) && !slices.Contains(told, other.current.neighbor) {
			told = append(told, other.current.neighbor)
			r.counters.PKTsUnicast++
			r.Links.Send(now, other.current.neighbor, head, payload)
		}
	}
}

// hurry ends the wait of a flood whose newest copy has come along its kin's route,
// and counts that copy as the first.
func (r *Router) hurry(now mono.Time, rec *record, from sender) {
	if last := len(rec.senders) - 1; rec.delayed != nil && !rec.acked && rec.senders[last] == from && r.alongKin(now, rec, from.neighbor) {
		rec.senders[0], rec.senders[last] = from, rec.senders[0]
		rec.hurried, rec.broadcastAt = true, now
	}
}

// explorePeriod returns how long a working flow goes without a flood. One with kin
// looks for them soon after each new route. Then it looks rarely, as a group has many flows.
func (r *Router) explorePeriod(now mono.Time, o *Outflow) time.Duration {
	if !r.hasKin(now, &o.flow) {
		return r.crowded(r.policy.Explore)
	}
	return r.policy.Explore / 8 << min(2*o.grafts, 5)
}
