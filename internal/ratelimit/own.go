package ratelimit

import (
	"time"

	"castor/internal/base/mono"
)

// A node holds its own floods to what its relays will admit. Others can provoke those,
// by asking for the node and then not answering, so its flows have ranks too.
var (
	// modestFloods is what a flow may flood at its own rank. Past that it ranks last.
	modestFloods = Rate{Every: 8 * time.Second, Burst: 6}
	// unansweredFloods bounds those to nodes that have never answered, and an ACK pays one
	// back. It is well below the node's allowance, so that this can refill.
	unansweredFloods = Rate{Every: 4 * time.Second, Burst: 12}
)

type ownBudgets struct {
	allowance  Allowance
	precedence Precedence
	unanswered Shared
}

// sourceFloods is a flow's account at its source.
type sourceFloods struct {
	modest Bucket
	// rank is that at which the latest flood was admitted, and onCredit whether an ACK would pay it back.
	rank     Rank
	onCredit bool
}

// Prospect says how likely a flood is to be acknowledged.
type Prospect uint8

// The prospects.
const (
	// Proven is that of a flow that has had an ACK.
	Proven Prospect = iota
	// Untried is that of a new flow, and Unanswered of one whose floods have all failed.
	Untried
	Unanswered
	// Announcement is that of a flood which nobody acknowledges.
	Announcement
)

// AdmitOwnFlood takes one token for a flood or a scout of this node's.
func (l *Limiter) AdmitOwnFlood(now mono.Time, flow *FlowAccount, prospect Prospect) Refusal {
	own, source, policy := &l.ownFloods, &flow.source, &l.policy.Floods
	source.rank = flow.Rank
	if prospect == Unanswered || !source.modest.Has(now, modestFloods, 1) {
		source.rank = Last
	}
	onCredit := prospect != Announcement && (prospect != Proven || flow.Rank == Last)
	if onCredit && !own.unanswered.TakeAs(now, unansweredFloods, source.rank, 1) {
		return UnansweredFloods
	}
	// Relays grant no overdraft, so some tokens are kept for seniors even from proven flows.
	spare := max(policy.spare(policy.Origin, prospect == Proven), policy.reserve(policy.Origin)/2)
	spare -= own.precedence.Overdraft(source.rank, spare)
	admitted := own.precedence.Note(source.rank, 1, own.allowance.Take(now, policy.Origin, spare))
	source.onCredit = onCredit && admitted
	if onCredit && !admitted {
		own.unanswered.Refund(unansweredFloods.Every)
	}
	if admitted && source.rank != Last {
		source.modest.Charge(now, modestFloods, 1)
	}
	return OwnFloods.unless(admitted)
}

// ChargeOwnFlood takes the rest of an admitted flood's cost, once its size is known.
func (l *Limiter) ChargeOwnFlood(now mono.Time, flow *FlowAccount, cost int) {
	if flow.source.rank != Last {
		flow.source.modest.Charge(now, modestFloods, cost-1)
	}
	l.chargeRest(now, cost)
	l.NoteFlood(now, cost)
	l.floods.ownAt = now
}

// ChargeOwnScout takes the rest of an admitted scout's cost.
func (l *Limiter) ChargeOwnScout(now mono.Time, cost int) { l.chargeRest(now, cost) }

// chargeRest charges the node's allowance for all of a cost but the token that admission took.
func (l *Limiter) chargeRest(now mono.Time, cost int) {
	l.ownFloods.allowance.Charge(now, l.policy.Floods.Origin, cost-1)
}

// SettleOwnFlood adjusts the allowance to the outcome of a flood, as the relays do.
func (l *Limiter) SettleOwnFlood(now mono.Time, flow *FlowAccount, acknowledged bool) {
	l.ownFloods.allowance.Settle(now, l.policy.Floods.Origin, acknowledged)
	if acknowledged && flow.source.onCredit {
		flow.source.onCredit = false
		l.ownFloods.unanswered.Refund(unansweredFloods.Every)
	}
}
