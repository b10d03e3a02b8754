package forward

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/wire"
)

// searchGap is the least time between a flow's broadcasts in search of a way
// around a hop that still delivers some PKTs.
const searchGap = time.Second

// confine keeps a PKT from multiplying where every node is in doubt, as the copies
// would cause the losses that keep them in doubt.
func (r *Router) confine(now mono.Time, rec *record, p *wire.PKT, pl plan) plan {
	f := rec.flow
	overheard := f.role != Source && rec.senders[0].broadcast
	onRoute := now.Sub(f.lastACK) < r.policy.OnRoute && (f.role == Source || overheard || f.routedBy(rec.senders[0].neighbor))
	if overheard && (len(pl.hops) > 0 || rec.reach > 0 || onRoute) && !r.carries(now, f, pl) && !r.mayHelp(now, f) {
		r.counters.Drop(tally.FloodLimit)
		return plan{}
	}
	switch {
	case onRoute && pl.broadcast:
		// Such a node may always broadcast, and now and then further than to its neighbours.
		if p.Reach = 1; len(pl.hops) == 0 || now.Sub(f.lastSearch) > searchGap {
			p.Reach, f.lastSearch = r.policy.Reach, now
		}
	case rec.reach > 0 || len(pl.hops) == 0:
	case pl.hops[0].resting(now) && r.Links.Nodes() > verySparse:
		pl.hops = nil // a side branch goes one good way or none
	default:
		pl.hops = pl.hops[:1]
	}
	return pl
}

// carries reports whether the flow's route leads through this node and on.
func (r *Router) carries(now mono.Time, f *flow, pl plan) bool {
	return len(pl.hops) > 0 && pl.hops[0].trusted() && now.Sub(f.lastRouted) <= r.policy.OnRoute
}

// mayHelp bounds what a bystander passes on, over all flows, so that no attacker
// can turn bystanders into an amplifier. The more of them there are, the less each does.
func (r *Router) mayHelp(now mono.Time, f *flow) bool {
	rate := r.policy.Help
	rate.Every *= time.Duration(r.Links.Nodes())
	return r.help.TakeAs(now, rate, f.rank, 1)
}
