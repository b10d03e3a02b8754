package forward

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/ratelimit"
	"castor/internal/wire"
)

const (
	// A flood is in vain unless it is followed by a longStreak of ACKs.
	longStreak = 8
	// maxFloodDebt bounds how long others' floods can hold this node's back.
	maxFloodDebt = 6 * time.Second
)

// floodDue reports whether to ask the whole mesh: when no route was ever known,
// when mending it has failed, and now and then in search of a better one.
func (r *Router) floodDue(now mono.Time, o *Outflow, pl plan, held waiting) bool {
	if r.policy.Gamma > 0 {
		return pl.broadcast
	}
	rounds := r.policy.FloodAfter
	if r.FloodDebt(now) == 0 && r.Links.Nodes() <= verySparse {
		rounds-- // there is little to mend with, and a flood is cheap
	}
	switch {
	case pl.broadcast && o.delivered == mono.LongAgo, o.trouble > (rounds-1)*troublePerRound:
		return true
	case held.attempt >= rounds && r.FloodDebt(now) == 0: // a grayhole's ACKs keep the trouble low
		return true
	case held.attempt > 0 && held.parcel.Signed(): // all else waits for a handshake
		return true
	}
	// No route is better than a clean link to the destination.
	if len(pl.hops) == 0 || o.direct(pl.hops[0]) || now <= r.floodsEbb.Add(r.policy.FloodSpacing) {
		return false
	}
	since := now.Sub(o.lastFlood)
	return r.policy.Explore > 0 && (since > r.explorePeriod(now, o) || o.slowed() && since > r.policy.Explore/8)
}

// slowed reports whether the route has become much slower since the last flood.
func (o *Outflow) slowed() bool {
	return o.bestRoundTrip > 0 && o.roundTrip.Smoothed() > 4*o.bestRoundTrip+2*slack
}

// mayFlood backs off from a destination that doesn't answer and from a mesh that
// is full of floods, and keeps within what relays will pass.
func (r *Router) mayFlood(now mono.Time, o *Outflow) bool {
	if r.policy.Gamma > 0 {
		return true
	}
	gap := min(r.policy.FloodGap<<min(o.failedFloods, 8), r.policy.MaxFloodGap)
	if o.delivered != mono.LongAgo {
		gap = max(gap, r.FloodDebt(now)) // a new flow has no other way
	}
	return now.Sub(o.lastFlood) >= gap && r.Links.Nodes() > 0 &&
		r.admitOwn(now, o, o.delivered != mono.LongAgo)
}

// modestFloods is what a flow may flood at its destination's rank. Past that it ranks
// last, as a destination can provoke floods by not answering.
var modestFloods = ratelimit.Rate{Every: 8 * time.Second, Burst: 6}

// gambles bounds the floods to nodes that have never answered, and an ACK pays one back. Anyone
// can ask for those, so they must leave the node's allowance room to refill.
var gambles = ratelimit.Rate{Every: 4 * time.Second, Burst: 12}

// admitOwn charges this node's allowance for a flood or a scout.
func (r *Router) admitOwn(now mono.Time, o *Outflow, proven bool) bool {
	if o.floodRank = o.rank; o.floods.ReadyAt(modestFloods, 1) > now || !proven && o.failedFloods > 0 {
		o.floodRank = ratelimit.Last
	}
	gamble := !o.announces() && (!proven || o.rank == ratelimit.Last)
	if gamble && !r.gambles.TakeAs(now, gambles, o.floodRank, 1) {
		return false
	}
	admitted := r.policy.Floods.AdmitOwn(now, &r.ownFloods, o.floodRank, proven)
	if o.gambled = gamble && admitted; gamble && !admitted {
		r.gambles.Refund(gambles.Every)
	}
	if admitted && o.floodRank != ratelimit.Last {
		o.floods.Take(now, modestFloods, 1)
	}
	return admitted
}

// FloodDebt returns how far floods have run ahead of the pace that the mesh can
// bear. Every node hears every flood, so all can give way to each other.
func (r *Router) FloodDebt(now mono.Time) time.Duration { return max(r.floodsEbb.Sub(now), 0) }

func (r *Router) noteFlood(now mono.Time, p *wire.PKT) {
	r.repace()
	debt := r.FloodDebt(now) + time.Duration(floodCost(p))*r.crowded(r.policy.FloodSpacing)
	r.floodsEbb = now.Add(min(debt, maxFloodDebt))
}

func (r *Router) chargeOwnFlood(now mono.Time, o *Outflow, p *wire.PKT) {
	if o.floodRank != ratelimit.Last {
		o.floods.Charge(now, modestFloods, floodCost(p)-1)
	}
	r.policy.Floods.Surcharge(now, &r.ownFloods.Origin, floodCost(p)-1)
	r.noteFlood(now, p)
}

func (r *Router) floodFlags(now mono.Time, o *Outflow) wire.Flags {
	o.bestRoundTrip = 0
	if r.hasKin(now, &o.flow) && o.routed(now) && o.trouble == 0 {
		o.grafts++
		return wire.Flood | wire.Graft
	}
	o.grafts = 0
	flags := wire.Flood
	if r.policy.Trails && (o.trouble > 0 || o.delivered == mono.LongAgo) {
		flags |= wire.Trailed // a flow that only explores has a route to fall back on
	}
	if o.vainFloods++; o.vainFloods%r.policy.ThoroughEvery == 0 || o.failedFloods == 1 && r.FloodDebt(now) == 0 {
		flags |= wire.Thorough
	}
	return flags
}

// Announce floods a payload to every node, if this node's allowance permits.
func (r *Router) Announce(now mono.Time, o *Outflow, payload []byte, thorough bool) bool {
	if !r.admitOwn(now, o, false) {
		return false
	}
	p := wire.PKT{Flags: wire.Flood, Payload: payload}
	if thorough {
		p.Flags |= wire.Thorough
	}
	r.chargeOwnFlood(now, o, &p)
	r.announce(now, o, &p)
	return true
}

func (r *Router) announce(now mono.Time, o *Outflow, p *wire.PKT) {
	r.number(now, o, p, true)
	r.sign(p)
	r.counters.Floods++
	r.counters.PKTsBroadcast++
	r.head = p.AppendHead(r.head[:0])
	r.Links.Broadcast(now, r.head, p.Payload)
	r.passToFaint(now, nil, r.head, p.Payload)
}
