package forward

import (
	"slices"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/link"
	"castor/internal/wire"
)

// Floods pass blackholes, and on a long route with one at every turn, trying one way
// after another can take a minute. A scout tries all at once: it spreads like a flood,
// but by unicasts, and its ACK proves the one way by which it first arrived.
const (
	scoutBranches = 3
	// scoutCost is how many floods a scout without a trail counts as, in its origin's allowance.
	scoutCost = 4
	// A node with manyNeighbors may be next to a wormhole, so it makes no guesses.
	manyNeighbors = 16
)

func (rec *record) scout() bool { return rec.flags&(wire.Scout|wire.Flood) == wire.Scout }

// scoutNow reports whether a source's next PKT is a scout.
func (r *Router) scoutNow(now mono.Time, o *Outflow) bool {
	due := o.scoutDue
	o.scoutDue = false
	return due && r.admitOwn(now, o, true)
}

// sendScout passes a scout on, at the expense of the neighbour that brought it.
func (r *Router) sendScout(now mono.Time, rec *record, p *wire.PKT, payer *link.Account) {
	f, allowance := rec.flow, &r.ownFloods.Origin
	if len(rec.legs) > 0 {
		return // the radio has failed one branch of many
	}
	cost, timeout := floodCost(p), r.floodTimeout(f)
	if rec.flags&wire.Trailed == 0 {
		cost, timeout = scoutCost*cost, r.policy.FloodTimeout
	}
	if f.role != Source {
		if allowance = &rec.claim.floods; !r.admitFlood(now, rec, payer, cost) {
			r.counters.Drop(tally.FloodLimit)
			return
		}
	}
	if rec.flags&wire.Trailed == 0 && !rec.claim.stale() {
		r.noteFlood(now, p)
	}
	r.policy.Floods.Surcharge(now, allowance, cost-1)
	if hops := r.scoutHops(now, rec); len(hops) > 0 {
		r.unicast(now, rec, p, hops)
		rec.await(now.Add(timeout))
	}
}

// scoutHops returns the best patient hops, and neighbours at random if those are too few.
func (r *Router) scoutHops(now mono.Time, rec *record) []*hop {
	f, all := rec.flow, r.Links.All()
	hops := r.rank(now, f, rec)
	if len(hops) > 0 && f.direct(hops[0]) {
		return hops[:1]
	}
	if rec.flags&wire.Trailed != 0 {
		return r.trailHops(now, rec)
	}
	hops = slices.DeleteFunc(hops, func(h *hop) bool { return r.hasty(h.neighbor) })
	if len(hops) >= scoutBranches || r.Links.Nodes() >= manyNeighbors {
		return hops[:min(len(hops), scoutBranches)]
	}
	for _, i := range r.rand.Perm(len(all)) {
		n := all[i]
		if len(hops) < scoutBranches && n.Usable(now) && !rec.sentBy(n) && !r.hasty(n) && !leadsTo(hops, n) {
			hops = append(hops, f.hopFor(now, n))
		}
	}
	return hops
}

// followScout makes the hop that delivered a scout the flow's route. PKTs that are
// still out went before it was known, so their loss is not held against it.
func (f *flow) followScout(now mono.Time, h *hop) {
	h.debt, h.alone, h.blamed, f.missedAt = 0, true, now, now
	f.current, f.scouted, f.raceDue = h, h, false
}
