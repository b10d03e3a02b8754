package adaptive

import (
	"castor/internal/base/mono"
	"castor/internal/ratelimit"
	"castor/internal/route"
	"castor/internal/wire"
)

const (
	// maxBackOff keeps the doubling of Policy.FloodGap from overflowing.
	maxBackOff = 8
	// Unanswered floods double the way that a flow gives to the mesh's others, up to maxYielding times.
	maxYielding = 2
	// A flow that has had a route may yet be repaired. So it waits for its turn as if troubleYields of its floods had failed.
	troubleYields = 2
)

// Plan tries a flood, then a scout, and else the route.
func (f *flow) Plan(now mono.Time, a route.Attempt) (plan route.Plan) {
	if a.Multicast {
		f.joinSiblings(now)
	}
	f.discovery.startedAt = min(f.discovery.startedAt, now)
	f.wish(now, nil, &plan.Decision)
	plan.Reach = f.policy.Reach
	if why := f.floodDue(now, &plan.Decision, a); why != route.None && f.mayFlood(now, len(plan.Hops) > 0) {
		return route.Plan{Decision: route.Decision{Why: why, Broadcast: true, Reach: plan.Reach}, Flags: f.floodFlags(now), Searches: true}
	}
	if f.scoutDue(now) {
		plan.Flags = wire.Scout
	}
	return plan
}

func (f *flow) Launch(now mono.Time, p *route.PKT, plan route.Plan) route.Decision {
	d, own := plan.Decision, f.Limiter.Own()
	switch {
	case p.IsFlood():
		f.discovery.floodedAt, f.discovery.turn, p.Payer = now, ratelimit.Turn{}, own
		f.Limiter.ChargeOwnFlood(now, &f.Account, p.Cost)
		if d.Timeout = f.floodTimeout(); isGraft(p) {
			d.Why = route.SeekSiblings
		}
	case p.IsScout():
		d = f.relayScout(now, p, own, d.Reach)
	case f.discovery.phase != searching || !d.Broadcast:
		f.afford(now, p, own, &d)
	case len(d.Hops) > 0:
		f.unicast(now, p, &d)
	default:
		d = route.Decision{Why: route.FloodNotDue}
	}
	if d.Timeout == 0 { // the packet waits for its retransmission, by when a flood may have found a way
		d.Timeout = f.timeout(now, p)
	}
	return d
}

// floodDue says why to ask the whole mesh, if at all.
func (f *flow) floodDue(now mono.Time, wish *route.Decision, a route.Attempt) route.Reason {
	d, rounds, calm := f.discovery, f.policy.FloodAfter, f.Limiter.FloodDebt(now) == 0
	switch best := firstChoice(wish); {
	case d.phase == searching && wish.Broadcast:
		return route.NoRouteYet
	case d.troubledFor(rounds):
		return route.RepairFailed
	case a.Earlier >= rounds && calm: // a grayhole's ACKs keep the trouble low
		return route.LostAgain
	case best != nil && !f.direct(best) && f.Limiter.Quiet(now) && f.exploreDue(now): // nothing beats a clean direct link
		return route.Explore
	}
	return route.None
}

func (f *flow) exploreDue(now mono.Time) bool {
	d := f.discovery
	return f.policy.Explore > 0 && now.Sub(max(d.startedAt, d.floodedAt)) > f.explorePeriod(now)
}

// mayFlood backs off from a destination that doesn't answer and from a mesh that
// is full of floods, and keeps within what relays will pass.
func (f *flow) mayFlood(now mono.Time, hasHop bool) bool {
	d := f.discovery
	gap, prospect := min(f.policy.FloodGap<<min(d.unackedFloods, maxBackOff), f.policy.MaxFloodGap), ratelimit.Untried
	if d.phase != searching { // a new flow has no other way, and waits only for its turn
		gap, prospect = max(gap, f.Limiter.FloodDebt(now)<<min(d.unackedFloods, maxYielding)), ratelimit.Proven
	} else if d.unackedFloods > 0 {
		prospect = ratelimit.Unanswered
	}
	if now.Sub(d.floodedAt) < gap || f.Neighbors.Density() == 0 {
		return false
	}
	if !d.turn.Begun() {
		failures := d.unackedFloods
		if d.phase != searching {
			failures += troubleYields
		}
		d.turn = ratelimit.NewTurn(now, f.Rand, failures)
	}
	return (!hasHop || !f.withholdsFlood(now)) && now >= f.Limiter.TurnAt(d.turn) && f.admitOwn(now, prospect)
}

func (f *flow) admitOwn(now mono.Time, prospect ratelimit.Prospect) bool {
	return f.Log.Allows(now, f.Flow, route.NoSeq, f.Limiter.AdmitOwnFlood(now, &f.Account, prospect))
}

func (f *flow) floodFlags(now mono.Time) wire.Flags {
	d := f.discovery
	if f.seeksSiblings(now) && f.carriesMulticast(now) && d.phase == routed {
		d.grafts++
		return wire.Flood | wire.Graft
	}
	d.grafts = 0
	flags := wire.Flood
	if d.vainFloods++; f.policy.ThoroughEvery > 0 && (d.vainFloods%f.policy.ThoroughEvery == 0 || d.unackedFloods == 1 && f.Limiter.FloodDebt(now) == 0) {
		flags |= wire.Thorough
	}
	return flags
}

func (f *flow) discovered(now mono.Time, p *route.PKT) {
	before := f.discovery.phase
	f.discovery.acknowledged(now, p, f.policy.ScoutAfter)
	f.notePhase(now, p, before)
}

func (f *flow) notePhase(now mono.Time, p *route.PKT, before phase) {
	if after := f.discovery.phase; after != before {
		f.Log.Note(now, p, after.reason(), nil)
	}
}

// Revive makes the next PKT of a flow in trouble a flood.
func (f *flow) Revive() {
	if d := f.discovery; d.unackedFloods > 0 {
		d.unackedFloods, d.floodedAt = 0, mono.LongAgo
	}
}

func (f *flow) Progress() route.Progress {
	d := f.discovery
	return route.Progress{Failures: d.failures, Streak: d.streak, Failing: d.troubledFor(2), VainFloods: d.vainFloods, AlarmedAt: d.alarmedAt}
}
