package ratelimit

import (
	"time"

	"castor/internal/base/mono"
)

// A node keeps one part in repairMargin below what its neighbours heed, and its senior flows
// may use nearly all of that. A senior may overdraw a neighbour's allowance by one part in repairOverdraft.
const (
	repairMargin    = 8
	repairOverdraft = 4
)

type repairBudgets struct {
	precedence Precedence
	bystander  Shared
}

// AdmitBroadcast is the report's limiter: it takes one token from a neighbour's allowance.
func (l *Limiter) AdmitBroadcast(now mono.Time, from *Account) Refusal {
	return NeighborRepairs.unless(from.repairsCaused.Take(now, l.policy.NeighborRepairs, 0))
}

// SettleBroadcast doubles or halves the neighbour's allowance, by the outcome of a PKT that it paid for.
func (l *Limiter) SettleBroadcast(now mono.Time, from *Account, acknowledged bool) {
	from.repairsCaused.Settle(now, l.policy.NeighborRepairs, acknowledged)
}

// AdmitStray charges a neighbour for a PKT that it has brought from off the route, as for a
// broadcast. Anyone who overhears a PKT can make corrupt twins of it.
func (l *Limiter) AdmitStray(now mono.Time, from *Account, flow *FlowAccount) Refusal {
	r := l.policy.NeighborRepairs
	return NeighborRepairs.unless(from.repairsCaused.TakeAs(now, r, flow.Rank, 0, r.Burst/repairOverdraft))
}

// AdmitRepair charges a local repair to its flow, to the neighbour that brought the PKT, and to this node.
func (l *Limiter) AdmitRepair(now mono.Time, from *Account, flow *FlowAccount) Refusal {
	own := l.policy.NodeRepairs
	margin := own.Burst / repairMargin
	own.Burst += l.repairs.precedence.Overdraft(flow.Rank, margin-1) - margin
	switch {
	case !l.own.repairsMade.Has(now, own, 1):
		return NodeRepairs
	case !flow.repairs.Take(now, l.policy.FlowRepairs, 1):
		return FlowRepairs
	case l.AdmitStray(now, from, flow) != Admitted:
		return NeighborRepairs
	}
	l.own.repairsMade.Charge(now, own, 1)
	l.repairs.precedence.Note(flow.Rank, 1, true)
	return Admitted
}

// AdmitAsBystander charges this node for helping with a repair of a route that it is not on.
// The more neighbours could help, the less each does.
func (l *Limiter) AdmitAsBystander(now mono.Time, flow *FlowAccount) Refusal {
	rate := l.policy.Bystander
	rate.Every *= time.Duration(l.channel.Density())
	return Bystander.unless(l.repairs.bystander.TakeAs(now, rate, flow.Rank, 1))
}

// HeedRepair counts a local repair that a neighbour has broadcast, and refuses it if that one never pauses.
func (l *Limiter) HeedRepair(now mono.Time, from *Account) Refusal {
	return NeverPauses.unless(l.policy.NodeRepairs.Burst == 0 || from.repairsMade.Press(now, l.policy.NodeRepairs))
}
