package forward

import (
	"cmp"
	"math"
	"slices"

	"castor/internal/base/mono"
	"castor/internal/link"
	"castor/internal/wire"
)

// plan is a decision on where a PKT goes.
type plan struct {
	// hops get a unicast each, the first choice first. They are the fallback if a
	// broadcast is wanted but not allowed.
	hops      []*hop
	broadcast bool
}

// forward sends a PKT on from a relay, or anew after the radio failed.
func (r *Router) forward(now mono.Time, rec *record, p *wire.PKT, payer *link.Account) {
	switch {
	case rec.flood():
		r.follow(now, rec, p, plan{broadcast: true}, payer)
	case rec.scout():
		r.sendScout(now, rec, p, payer)
	default:
		r.follow(now, rec, p, r.plan(now, rec.flow, rec), payer)
	}
}

func (r *Router) follow(now mono.Time, rec *record, p *wire.PKT, pl plan, payer *link.Account) {
	rec.stranded = false
	if r.policy.Gamma == 0 && !rec.flood() {
		pl = r.confine(now, rec, p, pl)
	}
	switch {
	case pl.broadcast && r.mayBroadcast(now, rec, p, payer):
		r.broadcast(now, rec, p)
	case len(pl.hops) > 0 && r.mayUnicast(now, rec, payer):
		r.unicast(now, rec, p, pl.hops)
	default:
		rec.stranded = true
	}
}

// plan picks the next hops. rec is nil at the source, for a PKT not yet sent.
func (r *Router) plan(now mono.Time, f *flow, rec *record) plan {
	if r.policy.Gamma > 0 {
		return r.planAsPublished(now, f)
	}
	hops := r.rank(now, f, rec)
	switch {
	case len(hops) == 0:
		return plan{broadcast: true}
	case len(hops) == 1 && hops[0].heard > hops[0].blamed && r.Links.Nodes() <= verySparse && hops[0].resting(now):
		return plan{hops: hops} // the only way is back, and a broadcast would find no other
	case hops[0].resting(now) || now < f.shyUntil && !hops[0].trusted():
		return plan{hops: hops[:1], broadcast: true}
	case hops[0].trusted() && (!f.raceDue || hops[0].pull > 0):
		return plan{hops: hops[:1]}
	}
	rivals := 1
	for rivals < min(len(hops), r.policy.Branches) && !hops[rivals].resting(now) && (!hops[rivals].suspect || !hops[0].proven) {
		rivals++
	}
	if rivals == 1 || rec != nil && len(rec.senders) > 0 && rec.senders[0].broadcast || !f.races.Take(now, r.policy.Races, 1) {
		search := rivals == 1 && hops[0].debt >= suspectDebt && now.Sub(f.lastSearch) > searchGap
		return plan{hops: hops[:1], broadcast: search}
	}
	// A race: whichever hop delivers proves itself, and no PKT is staked on a guess.
	f.raceDue = false
	return plan{hops: hops[:rivals]}
}

// rank returns the hops that could take a PKT, best first and the resting last.
func (r *Router) rank(now mono.Time, f *flow, rec *record) []*hop {
	for _, n := range r.Links.Find(f.header.Destination) {
		f.hopFor(now, n)
	}
	r.ranked = r.ranked[:0]
	for _, h := range f.hops {
		n := h.neighbor
		h.pull, h.suspect = r.pull(now, f, h), r.hasty(n) && (!h.alone || h.strikes > 0)
		if n.Usable(now) && f.merit(h) > 0 && !r.stale(now, f, h) && (rec == nil || !rec.sentBy(n) && rec.legTo(n) == nil) {
			r.ranked = append(r.ranked, h)
		}
	}
	slices.SortStableFunc(r.ranked, func(a, b *hop) int {
		switch {
		case a.resting(now) == b.resting(now):
			return cmp.Compare(f.merit(b), f.merit(a))
		case a.resting(now):
			return 1
		}
		return -1
	})
	// Each node runs once, by its best link.
	best := r.ranked[:0]
	for _, h := range r.ranked {
		if !leadsTo(best, h.neighbor) {
			best = append(best, h)
		}
	}
	return best
}

// stale reports whether a hop's word is too old. Nodes move, and a PKT sent down a
// dead way costs more than asking again, unless there is hardly any other way.
func (r *Router) stale(now mono.Time, f *flow, h *hop) bool {
	inUse := h == f.current && h.proven || h.neighbor.Certificate.ID == f.header.Destination
	return !inUse && now.Sub(h.heard) > r.policy.Stale && r.Links.Nodes() > verySparse
}

// direct reports whether a hop is the destination, and loses nothing.
func (f *flow) direct(h *hop) bool {
	return h.neighbor.Certificate.ID == f.header.Destination && h.debt == 0
}

// merit is a hop's reliability, except that the destination itself comes first
// for as long as it loses nothing, then a hop that the flow's kin share, and then
// the one that a scout found.
func (f *flow) merit(h *hop) float64 {
	switch {
	case f.direct(h):
		return maxKin + 1 + h.reliability.Value()
	case h.neighbor.Certificate.ID == f.header.Destination:
		return max(h.reliability.Value(), math.SmallestNonzeroFloat64)
	case h == f.scouted && h.strikes == 0:
		return float64(h.pull) + 1
	case h.suspect:
		return h.reliability.Value() / float64(1+h.strikes) / suspicion
	}
	return float64(h.pull) + h.reliability.Value()/float64(1+h.strikes)
}

// planAsPublished broadcasts with probability e^(-gamma p), where p is the best
// reliability, and else unicasts to a hop that has it.
func (r *Router) planAsPublished(now mono.Time, f *flow) plan {
	best := 0.0
	r.ranked = r.ranked[:0]
	for _, h := range f.hops {
		if value := h.reliability.Value(); h.neighbor.Usable(now) && value >= best {
			if value > best {
				best, r.ranked = value, r.ranked[:0]
			}
			r.ranked = append(r.ranked, h)
		}
	}
	if r.rand.Float64() < math.Exp(-r.policy.Gamma*best) {
		return plan{broadcast: true}
	}
	tie := r.rand.IntN(len(r.ranked))
	return plan{hops: r.ranked[tie : tie+1]}
}

// HandleUndelivered takes back a message on which the radio gave up.
func (r *Router) HandleUndelivered(now mono.Time, to *link.Neighbor, m wire.Message) {
	switch t := m.Type(); {
	case !r.policy.Reroute:
	case t == wire.TypeACK:
		r.ackUndelivered(now, to, m)
	case t == wire.TypePKT, t == wire.TypeSignedPKT:
		r.reroute(now, to, m)
	}
}

// reroute sends a PKT another way.
func (r *Router) reroute(now mono.Time, to *link.Neighbor, m wire.Message) {
	var p wire.PKT
	if !r.parse(&p, m) {
		return
	}
	rec := r.records[p.Ref]
	if rec == nil {
		return
	}
	l := rec.legTo(to)
	if l == nil || l.state == legAcked || l.state == legUndelivered {
		return
	}
	l.state, l.hop.showing = legUndelivered, false
	if !rec.acked && !rec.waiting() {
		r.counters.Reroutes++
		p.Reach = rec.reach
		r.forward(now, rec, &p, rec.account)
		r.schedule(rec)
	}
}
