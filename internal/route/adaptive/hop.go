package adaptive

import (
	"castor/internal/base/mono"
	"castor/internal/route"
)

// health is what a flow believes of a next hop.
//
//	candidate   is hinted at, or has brought an ACK for a broadcast, which proves nothing: a blackhole passes those.
//	            A unicast's ACK makes it trusted or doubted, by its debt. A timeout makes it rest.
//	trusted     has delivered unicasts, and owes at most one loss. It gets PKTs alone.
//	            A second round of timeouts makes it doubted.
//	doubted     has delivered, but owes ACKs for its losses, and is raced until it has paid.
//	            More than Policy.Forgive rounds of timeouts in a row make it rest.
//	resting     is used only if nothing else is. It returns to its former state when its time
//	            is up, and leaves at once with a unicast's ACK. Any hop that hands a PKT back rests.
type health uint8

const (
	candidate health = iota
	trusted
	doubted
	resting
)

func (h health) reason() route.Reason {
	return [...]route.Reason{route.HopCandidate, route.HopTrusted, route.HopDoubted, route.HopResting}[h]
}

func (h health) String() string { return h.reason().String() }

const (
	// lossDebt is the ACKs that make up for one loss. Each further round of timeouts doubles what is owed.
	lossDebt = 2
	// A hop that owes heavyDebt has lost PKTs in quick succession.
	heavyDebt = 6
	maxDebt   = 16
	// maxStrikes keeps the doubling of a rest from overflowing.
	maxStrikes = 16
)

// hop is one flow's opinion of one neighbour.
type hop struct {
	route.NextHop
	// state is never resting: that lasts until restUntil, on top of the state to return to.
	state     health
	restUntil mono.Time
	debt      int
	// strikes counts the rounds of timeouts since the last unicast's ACK.
	strikes uint8
	// streak counts the PKTs in a row that it alone was given, and has delivered.
	streak uint8
	// challenges counts those that it has made since it last stood its trial, and challengeAt is the earliest for another.
	challenges  uint8
	challengeAt mono.Time

	// deliveredAt is when the newest acknowledged unicast was sent, blamedAt when the latest
	// round of timeouts began, and heardAt when it last brought any ACK.
	deliveredAt, blamedAt, heardAt mono.Time
	vouch                          vouch
	// standing is from when it was last ranked.
	standing standing
}

func (h *hop) health(now mono.Time) health {
	if now < h.restUntil {
		return resting
	}
	return h.state
}

// owe sets the debt, and with it the state of a hop that has delivered.
func (h *hop) owe(debt int) {
	switch h.debt = debt; {
	case h.state == candidate:
	case debt <= lossDebt:
		h.state = trusted
	default:
		h.state = doubted
	}
}

// delivered takes a unicast's ACK. A late one shows that the hop works, and takes back half the blame.
func (h *hop) delivered(now mono.Time, ack route.ACK, policy *Policy) {
	h.Reliability.Delivered(policy.Delta, ack.First)
	if !ack.First {
		h.Reliability.Outrun(policy.Delta)
	}
	debt := h.debt
	if ack.Unicast.State == route.Waiting {
		debt = max(debt-1, 0)
	} else if ack.Unicast.Blamed {
		debt = max(debt-lossDebt, 0) / 2
	}
	h.state, h.strikes, h.restUntil = doubted, 0, 0
	h.owe(debt)
	h.deliveredAt, h.heardAt = max(h.deliveredAt, ack.Unicast.SentAt), now
}

// timedOut takes a unicast's timeout, and reports whether the hop seems to have stopped delivering.
func (h *hop) timedOut(now mono.Time, u *route.Unicast, policy *Policy) (stopped bool) {
	h.Reliability.Lost(policy.Delta)
	if u.SentAt < h.blamedAt {
		return false // in flight when the hop was last blamed, and so the same fault
	}
	u.Blamed, h.blamedAt = true, now
	if policy.Doubt {
		h.owe(min(2*h.debt+lossDebt, maxDebt))
	}
	if h.deliveredAt > u.SentAt {
		return false // a later PKT got through
	}
	if h.strikes = min(h.strikes+1, maxStrikes); h.strikes > policy.Forgive || h.state == candidate {
		h.restUntil = now.Add(min(policy.Rest<<(h.strikes-1), policy.MaxRest))
	}
	return true
}

// looped takes a PKT that the hop has handed back. That is no bad luck, so it is spared nothing.
func (h *hop) looped(now mono.Time, policy *Policy) {
	h.strikes = min(h.strikes+1, maxStrikes)
	h.owe(maxDebt)
	h.restUntil = now.Add(min(policy.Rest<<(h.strikes+1), policy.MaxRest))
}

// hopOf returns the hop of a unicast that this strategy chose.
func hopOf(u *route.Unicast) *hop {
	h, _ := u.Hop.(*hop)
	return h
}
