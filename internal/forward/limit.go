package forward

import (
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/link"
	"castor/internal/wire"
)

// mayBroadcast decides whether a PKT may go to all neighbours, at the expense of
// the one that brought it.
func (r *Router) mayBroadcast(now mono.Time, rec *record, p *wire.PKT, payer *link.Account) bool {
	switch {
	case rec.broadcast || r.Links.Nodes() <= len(rec.senders):
		return false // nobody is left to tell
	case rec.bulk:
		if !rec.afforded {
			r.counters.Drop(tally.BroadcastLimit)
			return false
		}
	case rec.flood():
		if !r.admitFlood(now, rec, payer, floodCost(p)) {
			r.counters.Drop(tally.FloodLimit)
			return false
		}
		r.policy.Floods.Surcharge(now, &rec.claim.floods, floodCost(p)-1)
	case p.Reach == 0:
		r.counters.Drop(tally.NoRoute)
		return false
	case !r.mayMend(now, rec.flow, payer):
		r.counters.Drop(tally.FloodLimit)
		return false
	}
	if !rec.flow.announces() {
		rec.payer = payer
	}
	return true
}

// admitFlood charges another node's flood or scout to its origin, to the neighbour that
// brought it, and by its cost to the channel, which all origins share.
func (r *Router) admitFlood(now mono.Time, rec *record, payer *link.Account, cost int) bool {
	// A relay that has restarted takes recordings for current until a newer PKT comes. If they
	// have spent the allowance, they have done so downstream too, where it must refill as well.
	if o := rec.flow.origin; !rec.claim.stale() && r.policy.Floods.Spent(now, &o.current.floods) {
		r.policy.Floods.Suspend(now, &o.stale.floods)
	}
	return r.policy.Floods.Admit(now, &payer.Floods, &rec.claim.floods, rec.claim.rank, func() bool {
		rate := r.policy.Air
		rate.Every = r.crowded(rate.Every)
		return rate.Burst == 0 || r.OnAir == nil || r.OnAir() == 0 || r.air.TakeAs(now, rate, rec.claim.rank, cost)
	})
}

func (r *Router) takeMend(now mono.Time, f *flow, payer *link.Account) bool {
	return payer.Mends.TakeAs(now, r.policy.NeighborMends, f.rank, 0, r.policy.NeighborMends.Burst/4)
}

// chatter reports whether to ignore a broadcast for coming from a neighbour that
// never stops. Routes are mended in moments; replays and twins go on and on, and
// their ACKs can be replayed too.
func (r *Router) chatter(now mono.Time, from sender, p *wire.PKT) bool {
	if !from.broadcast || p.Flags&wire.Flood != 0 || r.policy.Chatter.Burst == 0 || r.sameBroadcast(from, p) ||
		from.neighbor.Account.Chatter.Press(now, r.policy.Chatter) || p.Header.Destination == r.self.Certificate.ID {
		return false
	}
	r.counters.Drop(tally.FloodLimit)
	return true
}

// sameBroadcast reports whether a node's broadcast has already come over another of its links.
func (r *Router) sameBroadcast(from sender, p *wire.PKT) bool {
	rec := r.records[p.Ref]
	return rec != nil && slices.ContainsFunc(rec.senders, func(s sender) bool { return s.neighbor != from.neighbor && s.neighbor.SameNode(from.neighbor) })
}

// mayUnicast decides whether a PKT may go on along the route. One that has come
// from off the route costs its sender as much as a broadcast, until its ACK pays
// that back: anyone who overhears a PKT can make corrupt twins of it.
func (r *Router) mayUnicast(now mono.Time, rec *record, payer *link.Account) bool {
	if r.policy.Gamma > 0 || rec.ref.Seq.Signed() || rec.flow.role == Source || len(rec.legs) > 0 || !rec.flow.stray(now, rec.senders[len(rec.senders)-1]) {
		return true
	}
	if !r.takeMend(now, rec.flow, payer) {
		r.counters.Drop(tally.FloodLimit)
		return false
	}
	rec.payer = payer
	return true
}

// stray reports whether a copy has come another way than the flow's PKTs lately did.
func (f *flow) stray(now mono.Time, s sender) bool {
	return !f.routedBy(s.neighbor) && (s.broadcast || now.Sub(f.lastACK) < time.Second)
}

// mayMend admits a broadcast that is no flood. The bound on each flow makes a route
// that needs mending all the time fail, so that its source looks for another.
func (r *Router) mayMend(now mono.Time, f *flow, payer *link.Account) bool {
	if r.policy.Gamma > 0 {
		return f.role == Source || payer.Mends.Take(now, r.policy.NeighborMends, 0)
	}
	// This node keeps within what its neighbours heed.
	own := r.policy.Chatter
	spare := own.Burst / 8
	own.Burst += r.ownMends.Overdraft(f.rank, spare-1) - spare
	return r.ownAccount.Chatter.ReadyAt(own, 1) <= now && f.mends.Take(now, r.policy.FlowMends, 1) &&
		r.takeMend(now, f, payer) && r.ownMends.Note(f.rank, 1, r.ownAccount.Chatter.Take(now, own, 1))
}

// settleBroadcast tells the limiter how a broadcast ended.
func (r *Router) settleBroadcast(now mono.Time, rec *record, acknowledged bool) {
	payer := rec.payer
	rec.payer = nil
	switch o := rec.flow.out; {
	case payer == nil:
	case !rec.flood():
		payer.Mends.Settle(now, r.policy.NeighborMends, acknowledged && (len(rec.digests) <= 1 || r.policy.Gamma > 0))
	case o != nil:
		r.policy.Floods.Settle(now, nil, &r.ownFloods.Origin, acknowledged)
		if o.floodEnded(rec); rec.acked && o.gambled {
			o.gambled = false
			r.gambles.Refund(gambles.Every)
		}
	default:
		r.policy.Floods.Settle(now, &payer.Floods, &rec.claim.floods, acknowledged)
	}
}
