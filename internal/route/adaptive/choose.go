package adaptive

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/ratelimit"
	"castor/internal/route"
)

// silenceShare is the part of a source's silence that it adds to its timeout.
const silenceShare = 8

// Next is asked at a relay, and anywhere after the radio has failed.
func (f *flow) Next(now mono.Time, p *route.PKT, payer *ratelimit.Account, reach uint8) (d route.Decision) {
	switch {
	case p.IsFlood():
		return f.relayFlood(now, p, payer, reach)
	case p.IsScout():
		return f.relayScout(now, p, payer, reach)
	}
	d.Reach = reach
	f.wish(now, p, &d)
	f.afford(now, p, payer, &d)
	return d
}

// wish says where a PKT should go, if budgets allow. With a broadcast, its hops are the
// fallback. p is nil at the source, for a PKT that is yet to be made.
func (f *flow) wish(now mono.Time, p *route.PKT, d *route.Decision) {
	hops := f.rank(now, p)
	why, count, broadcast := f.choose(now, p, hops)
	d.Why, d.Hops, d.Broadcast = why, f.asHops(hops[:count]), broadcast
}

// choose returns how many of the ranked hops get the PKT, and whether a local repair is wanted instead.
func (f *flow) choose(now mono.Time, p *route.PKT, hops []*hop) (why route.Reason, count int, broadcast bool) {
	if len(hops) == 0 {
		return route.NoHop, 0, true
	}
	switch best := hops[0]; {
	case best.health(now) == resting && len(hops) == 1 && best.heardAt > best.blamedAt && f.sparse():
		return route.OnlyHop, 1, false // it has answered since, and a broadcast would find no other
	case f.excuses(now, best):
		return route.Congested, 1, false
	case best.health(now) == resting:
		return route.AllHopsRest, 1, true
	case best.state != trusted && now < f.repair.shyUntil:
		return route.HopsKeepFailing, 1, true
	case best.standing.hinted && best.heardAt == 0 && !f.endsAt(best): // every node on the way has hints, and races would multiply
		return route.Hinted, 1, false
	case best.state == trusted && (!f.raceDue || best.standing.usedBySiblings):
		return f.alone(best), 1, false
	}
	rivals := f.rivals(hops)
	switch {
	case rivals > 1 && !overheard(p) && f.races.Take(now, f.policy.Races, 1):
		// Whichever hop delivers proves itself, and no PKT is staked on a guess.
		f.raceDue = false
		return route.Race, rivals, false
	case rivals == 1 && hops[0].debt >= heavyDebt && f.repair.wideDue(now):
		return route.HopKeepsLosing, 1, true
	}
	return f.alone(hops[0]), 1, false
}

// overheard reports whether a PKT first came by broadcast. It may be nil.
func overheard(p *route.PKT) bool { return p != nil && len(p.Copies) > 0 && p.Copies[0].ByBroadcast }

// alone returns the reason for giving a PKT to one hop.
func (f *flow) alone(h *hop) route.Reason {
	switch {
	case h.standing.direct:
		return route.ToDestination
	case h.state == trusted:
		return route.TrustedHop
	}
	return route.UntrustedHop
}

// rivals returns how many of the best hops are fit for a race. One that seems to be
// rushing may not challenge a hop that has delivered.
func (f *flow) rivals(hops []*hop) int {
	count := 1
	for _, h := range hops[1:min(len(hops), max(f.policy.Branches, 1))] {
		if !h.standing.awake || h.standing.suspect && hops[0].state != candidate {
			break
		}
		count++
	}
	return count
}

// asHops returns hops in the form that a decision takes.
func (s *strategy) asHops(hops []*hop) []route.Hop {
	s.chosen = s.chosen[:0]
	for _, h := range hops {
		s.chosen = append(s.chosen, h)
	}
	return s.chosen
}

func firstChoice(d *route.Decision) *hop {
	if len(d.Hops) == 0 {
		return nil
	}
	h, _ := d.Hops[0].(*hop)
	return h
}

// unicast completes a decision for its hops.
func (f *flow) unicast(now mono.Time, p *route.PKT, d *route.Decision) {
	if d.Broadcast {
		d.Why, d.Broadcast = route.RepairRefused, false
	}
	if best := firstChoice(d); best != f.current {
		f.current = best
		f.Log.Note(now, p, route.HopChanged, best.Link)
	}
	d.Timeout = f.timeout(now)
}

// timeout returns the wait for a unicast's ACK. A source waits longest, so that its retransmission
// meets relays that have already learnt from the loss, and longer still in a long silence.
func (f *flow) timeout(now mono.Time) time.Duration {
	bounds := f.policy.Timeout
	timeout := f.roundTrip.Timeout(bounds)
	if f.policy.SharedTimeout && f.roundTrip.Smoothed() == 0 {
		timeout = max(timeout, f.anyRoundTrip.Timeout(bounds))
	}
	switch {
	case f.Role != route.AtSource:
		return timeout
	case f.Limiter.Congested(now):
		return f.congestedTimeout(now, timeout)
	}
	return min(max(timeout+bounds.Floor, f.Silence(now)/silenceShare), bounds.Cap)
}
