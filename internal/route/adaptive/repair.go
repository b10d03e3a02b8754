package adaptive

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/ratelimit"
	"castor/internal/route"
)

// A local repair is a broadcast that goes a hop or two, until it meets a node with a route.
// Where every node is in doubt, the copies would multiply and cause the losses that keep them
// in doubt. So only a node on the route may start one, and all that take part pay.
const (
	// wideGap is the least time between a flow's repairs that go beyond the neighbours, while a hop still works.
	wideGap = time.Second
	// maxMisses bounds the doubling of Policy.Shy.
	maxMisses = 4
	// strayWithin is how long after an ACK a unicast from another neighbour than the usual is suspicious.
	strayWithin = time.Second
)

// repair is a flow's state of local repair.
type repair struct {
	wideAt mono.Time
	// misses counts the rounds of unicasts that have failed in a row, of which the
	// last ended at missedAt. Until shyUntil, only a trusted hop is tried.
	misses             uint8
	missedAt, shyUntil mono.Time
}

func (r *repair) wideDue(now mono.Time) bool { return now.Sub(r.wideAt) > wideGap }

// miss takes a PKT that none of its hops delivered. When that goes on, the fault
// may be anywhere downstream. Broadcasting for a while carries the traffic past it,
// and lets each node's next unicast test its own hop alone.
func (r *repair) miss(now, sentAt mono.Time, shy time.Duration) {
	if sentAt < r.missedAt {
		return
	}
	if r.misses, r.missedAt = min(r.misses+1, maxMisses), now; r.misses > 1 {
		r.shyUntil = now.Add(shy << (r.misses - 2))
	}
}

// afford turns a wish into what the budgets allow.
func (f *flow) afford(now mono.Time, p *route.PKT, payer *ratelimit.Account, d *route.Decision) {
	switch f.confine(now, p, d); {
	case d.Broadcast && f.mayRepair(now, p, payer, d.Reach):
		d.Hops, d.Timeout = nil, min(f.timeout(now, p)+2*f.policy.Jitter, f.policy.FloodTimeout)
	case len(d.Hops) > 0 && f.mayUnicast(now, p, payer):
		f.unicast(now, p, d)
	default:
		*d = route.Decision{Why: route.Nowhere, Stranded: true}
	}
}

// confine keeps a PKT from multiplying.
func (f *flow) confine(now mono.Time, p *route.PKT, d *route.Decision) {
	atSource, best := f.Role == route.AtSource, firstChoice(d)
	onRoute := now.Sub(f.LastACK) < f.policy.OnRoute && (atSource || overheard(p) || f.RoutedBy(p.Copies[0].From))
	carries := best != nil && best.state == trusted && now.Sub(f.routedAt) <= f.policy.OnRoute
	if bystander := overheard(p) && !carries && (best != nil || p.Reach > 0 || onRoute); bystander &&
		!f.Log.Admits(now, p, f.Limiter.AdmitAsBystander(now, &f.Account)) {
		*d = route.Decision{}
		return
	}
	switch {
	case onRoute && d.Broadcast:
		// Such a node may always broadcast, and now and then further than to its neighbours.
		if d.Reach = 1; best == nil || f.repair.wideDue(now) {
			d.Reach, f.repair.wideAt = f.policy.Reach, now
		}
	case p.Reach > 0 || best == nil:
	case best.health(now) == resting && !f.sparse():
		d.Hops = nil // a side branch goes one good way or none
	default:
		d.Hops = d.Hops[:1]
	}
}

func (f *flow) mayRepair(now mono.Time, p *route.PKT, payer *ratelimit.Account, reach uint8) bool {
	switch {
	case !f.policy.Repair || f.Limiter.Congested(now) || !f.AnyoneToTell(p):
		return false
	case reach == 0:
		f.Log.Drop(tally.NoRoute)
		f.Log.Note(now, p, route.OutOfReach, nil)
		return false
	case !f.Log.Admits(now, p, f.Limiter.AdmitRepair(now, payer, &f.Account)):
		return false
	}
	p.Payer = payer
	return true
}

// mayUnicast charges for an unsigned PKT that has come another way than the flow's lately did,
// since it may be a corrupt twin. Its ACK doubles that neighbour's rate.
func (f *flow) mayUnicast(now mono.Time, p *route.PKT, payer *ratelimit.Account) bool {
	if p.Ref.Seq.Signed() || f.Role == route.AtSource || len(p.Unicasts) > 0 {
		return true
	}
	if c := p.Copies[len(p.Copies)-1]; f.RoutedBy(c.From) || !c.ByBroadcast && now.Sub(f.LastACK) >= strayWithin {
		return true
	}
	if !f.Log.Admits(now, p, f.Limiter.AdmitStray(now, payer, &f.Account)) {
		return false
	}
	p.Payer = payer
	return true
}

func (f *flow) RepeatsTwin(now mono.Time, payer *ratelimit.Account) bool {
	return f.Limiter.AdmitRepair(now, payer, &f.Account) == ratelimit.Admitted
}
