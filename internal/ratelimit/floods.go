package ratelimit

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/wire"
)

const (
	// floodUnit is the payload for which a flood costs one token.
	floodUnit = 512
	// A flood that no relay holds back costs unthinnedCost times as much.
	unthinnedCost = 3
	// maxFloodDebt bounds how long others' floods can hold this node's back.
	maxFloodDebt = 6 * time.Second
)

// floodBudgets are those that the floods of all origins share.
type floodBudgets struct {
	air Shared
	// paidAt is when the floods that have passed, anyone's, will have been paid for.
	paidAt mono.Time
	// clearAt is when they will have had their airtime.
	clearAt mono.Time
	// contendedUntil is a while after the last flood that had to wait.
	contendedUntil mono.Time
	// ownAt is when this node last started one.
	ownAt mono.Time
}

type neighborFloods struct {
	allowance  SharedAllowance
	refusals   Bucket
	mutedUntil mono.Time
}

type originFloods struct {
	allowance Allowance
	// proven is set while the origin's last settled flood was acknowledged.
	proven bool
}

// FloodCost returns a flood's airtime, in that of a small one that relays thin out.
func FloodCost(p *wire.PKT) int {
	cost := 1 + len(p.Payload)/floodUnit
	if p.Flags&(wire.Thorough|wire.Graft) != 0 {
		return unthinnedCost * cost
	}
	return cost
}

// muted reports whether the neighbour's floods of a rank are not worth verifying. An honest
// relay can be fed with others' floods until it is muted, so their seniors still pass.
func (n *neighborFloods) muted(now mono.Time, rank Rank) bool {
	return now < n.mutedUntil && n.allowance.precedence.Overdraft(rank, 1) == 0
}

// AdmitUnverifiedFlood refuses a muted neighbour's flood before its signature is checked.
func (l *Limiter) AdmitUnverifiedFlood(now mono.Time, from *Account, p *wire.PKT) Refusal {
	if now < from.floods.mutedUntil && from.floods.muted(now, l.alleged(now, nil, p).rank) {
		return l.holdAgainst(now, from, Muted)
	}
	return Admitted
}

// AdmitFlood charges another node's flood to the neighbour that brought it, and by its
// cost to its origin and to the channel.
func (l *Limiter) AdmitFlood(now mono.Time, from *Account, c Claim, cost int) Refusal {
	policy, origin := &l.policy.Floods, &c.budgets().floods
	// An origin pays only for floods that go out, or a neighbour with no
	// allowance left could still spend that of others.
	charged := origin.allowance
	originPays := charged.Take(now, policy.Origin, 0)
	if !originPays && !c.Stale() {
		// A relay that has restarted takes recordings for current until a newer PKT comes. If they
		// have spent the allowance, they have done so downstream too, where it must refill as well.
		c.origin.stale.floods.allowance.suspend(now, policy.Origin, policy.Mute)
	}
	spare, overdraft := policy.spare(policy.Neighbor, origin.proven), policy.reserve(policy.Neighbor)
	switch {
	case from.floods.muted(now, c.rank):
		return l.holdAgainst(now, from, Muted)
	case !originPays:
		return l.holdAgainst(now, from, OriginFloods)
	case !from.floods.allowance.TakeAs(now, policy.Neighbor, c.rank, spare, overdraft):
		return l.holdAgainst(now, from, NeighborFloods)
	case !l.affordAir(now, c.rank, cost):
		return Airtime
	}
	origin.allowance = charged
	origin.allowance.Charge(now, policy.Origin, cost-1)
	return Admitted
}

func (l *Limiter) affordAir(now mono.Time, rank Rank, cost int) bool {
	rate, onAir := l.policy.Air, l.channel.OnAir()
	rate.Every = onAir.Stretch(rate.Every)
	return rate.Burst == 0 || onAir == 0 || l.floods.air.TakeAs(now, rate, rank, cost)
}

// holdAgainst counts a refusal against a neighbour, which should have made it itself.
func (l *Limiter) holdAgainst(now mono.Time, from *Account, why Refusal) Refusal {
	if !from.floods.refusals.Take(now, l.policy.Floods.Refusals, 1) {
		from.floods.mutedUntil = now.Add(l.policy.Floods.Mute)
	}
	return why
}

// SettleFlood adjusts the allowances to the outcome of a flood that AdmitFlood let pass.
func (l *Limiter) SettleFlood(now mono.Time, from *Account, c Claim, acknowledged bool) {
	from.floods.allowance.Settle(now, l.policy.Floods.Neighbor, acknowledged)
	origin := &c.budgets().floods
	origin.allowance.Settle(now, l.policy.Floods.Origin, acknowledged)
	origin.proven = acknowledged
}

// FloodDebt returns how far floods have run ahead of the pace that the mesh can
// bear. Every node hears every flood, so all can give way to each other.
func (l *Limiter) FloodDebt(now mono.Time) time.Duration { return max(l.floods.paidAt.Sub(now), 0) }

// Quiet reports whether the mesh has room for a flood that nobody needs.
func (l *Limiter) Quiet(now mono.Time) bool { return now > l.floods.paidAt.Add(l.policy.FloodSpacing) }

// NoteFlood adds to the debt and the backlog a flood that is crossing the mesh.
func (l *Limiter) NoteFlood(now mono.Time, cost int) {
	l.Repace()
	l.addToBacklog(now, cost)
	debt := l.FloodDebt(now) + time.Duration(cost)*l.channel.OnAir().Stretch(l.policy.FloodSpacing)
	l.floods.paidAt = now.Add(min(debt, maxFloodDebt))
}
