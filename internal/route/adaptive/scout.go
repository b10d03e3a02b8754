package adaptive

import (
	"slices"

	"castor/internal/base/mono"
	"castor/internal/ratelimit"
	"castor/internal/route"
	"castor/internal/wire"
)

// Floods pass blackholes, and on a long route with one at every turn, trying one way
// after another can take a minute. A scout tries all at once: it spreads like a flood,
// but by unicasts, and its ACK proves the one way by which it first arrived.
const (
	scoutBranches = 3
	// scoutCost is how many floods a scout without a trail counts as, in its origin's allowance.
	scoutCost = 4
)

// scoutDue reports whether a source's next PKT is a scout.
func (f *flow) scoutDue(now mono.Time) bool {
	due := f.discovery.scoutDue
	f.discovery.scoutDue = false
	return due && !f.Limiter.Congested(now) && f.admitOwn(now, ratelimit.Proven)
}

func (f *flow) relayScout(now mono.Time, p *route.PKT, payer *ratelimit.Account, reach uint8) route.Decision {
	nowhere := route.Decision{Why: route.Nowhere}
	if len(p.Unicasts) > 0 {
		return nowhere // the radio has failed one branch of many
	}
	why, cost, timeout := route.ScoutOnTrail, p.Cost, f.floodTimeout()
	if p.Flags&wire.Trailed == 0 {
		why, cost, timeout = route.ScoutEverywhere, scoutCost*cost, f.policy.FloodTimeout
	}
	if f.Role != route.AtSource && !f.Log.Admits(now, p, f.Limiter.AdmitFlood(now, payer, p.Claim, cost)) {
		return nowhere
	}
	if why == route.ScoutEverywhere && !p.Claim.Stale() {
		f.Limiter.NoteFlood(now, p.Cost)
	}
	if f.Role == route.AtSource {
		f.Limiter.ChargeOwnScout(now, cost)
	}
	hops := f.scoutHops(now, p)
	if len(hops) == 0 {
		return nowhere
	}
	d := route.Decision{Why: why, Hops: f.asHops(hops), Reach: reach}
	f.unicast(now, p, &d)
	d.Timeout = max(d.Timeout, timeout)
	return d
}

// scoutHops returns the best hops that are not suspected of rushing, and neighbours at random if
// those are too few. A crowded node may be next to a wormhole, so it makes no guesses.
func (f *flow) scoutHops(now mono.Time, p *route.PKT) []*hop {
	hops := f.rank(now, p)
	if len(hops) > 0 && f.direct(hops[0]) {
		return hops[:1]
	}
	if p.Flags&wire.Trailed != 0 {
		return f.trailHops(now, p)
	}
	hops = slices.DeleteFunc(hops, func(h *hop) bool { return f.suspects(h.Link) })
	if len(hops) >= scoutBranches || f.Neighbors.Density().Crowded() {
		return hops[:min(len(hops), scoutBranches)]
	}
	all := f.Neighbors.All()
	for _, i := range f.Rand.Perm(len(all)) {
		n := all[i]
		if len(hops) < scoutBranches && n.Usable(now) && !p.CameFrom(n) && !f.suspects(n) && !leadsTo(hops, n) {
			hops = append(hops, f.hopFor(now, n))
		}
	}
	return hops
}

// followScout makes the hop that delivered a scout the flow's route. PKTs that are
// still out went before it was known, so their loss is not held against it.
func (f *flow) followScout(now mono.Time, p *route.PKT, h *hop) {
	h.owe(0)
	h.blamedAt, f.repair.missedAt, f.answered = now, now, nil
	f.follow(now, p, h)
}
