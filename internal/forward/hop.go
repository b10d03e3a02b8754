package forward

import (
	"cmp"
	"slices"

	"castor/internal/base/mono"
	"castor/internal/estimator"
	"castor/internal/link"
	"castor/internal/wire"
)

const (
	// maxHops bounds the neighbours of which one flow keeps an opinion.
	maxHops = 32
	// lossDebt is what one loss costs. It is tolerated, as every node before a fault sees it.
	lossDebt = 2
	// A hop that owes suspectDebt ACKs has lost PKTs in quick succession.
	suspectDebt = 6
	maxDebt     = 16
)

// hop is one flow's opinion of one neighbour.
type hop struct {
	neighbor    *link.Neighbor
	reliability estimator.Reliability

	// proven is set once a unicast has been acknowledged. A blackhole passes
	// broadcasts, so ACKs for those prove nothing.
	proven bool
	// alone is set once it has delivered a PKT that no other hop was given. In a race,
	// it could have overheard the rival's ACK.
	alone bool
	// debt is how many more ACKs it takes to be trusted alone again.
	debt int
	// strikes counts rounds of timeouts since the last unicast's ACK.
	strikes   uint8
	restUntil mono.Time
	// delivered is when the newest acknowledged unicast was sent, and blamed when
	// the latest round of timeouts began.
	delivered, blamed mono.Time
	// heard is when it last brought an ACK.
	heard mono.Time
	// pull is what sharing added to its merit when it was last ranked.
	pull int
	// suspect is whether it was then hasty, and had no clean record to make up for that.
	suspect bool

	// shown is a PKT whose proof the neighbour has been sent, if showing is set.
	shown   wire.Seq
	showing bool
	// unshown is when a timeout last cast doubt on that.
	unshown mono.Time
}

func (h *hop) trusted() bool { return h.proven && h.debt <= lossDebt }

func (h *hop) resting(now mono.Time) bool { return now < h.restUntil }

// deliver records a unicast's ACK. A late one shows that the hop works, but earns no trust.
func (h *hop) deliver(l *leg, first bool, policy *Policy) {
	h.reliability.Delivered(policy.Delta, first)
	if !first {
		h.reliability.Outrun(policy.Delta)
	}
	if l.state == legWaiting {
		h.debt = max(h.debt-1, 0)
	} else if l.blamed {
		h.debt = max(h.debt-lossDebt, 0) / 2
	}
	h.proven, h.strikes, h.restUntil, h.delivered = true, 0, 0, max(h.delivered, l.sentAt)
	h.neighbor.Account.Delivered = true
}

// lose records the timeout of a unicast.
func (h *hop) lose(now mono.Time, l *leg, policy *Policy) {
	sentAt := l.sentAt
	if sentAt >= h.unshown {
		h.showing, h.unshown = false, now
	}
	h.reliability.Lost(policy.Delta)
	if sentAt < h.blamed {
		return // in flight when the hop was last blamed: the same fault
	}
	l.blamed = true
	h.blamed, h.debt = now, min(2*h.debt+lossDebt, maxDebt)
	if h.delivered > sentAt {
		return // a later PKT got through
	}
	// Every node before a fault sees the loss, so a proven hop is forgiven once.
	h.neighbor.Doubt()
	if h.strikes = min(h.strikes+1, 16); h.strikes > policy.Forgive || !h.proven {
		h.restUntil = now.Add(min(policy.Rest<<(h.strikes-1), policy.MaxRest))
	}
}

// miss records a PKT that none of its hops delivered. When that goes on, the fault
// may be anywhere downstream. Broadcasting for a while carries the traffic past it,
// and lets each node's next unicast test its own hop alone.
func (f *flow) miss(now, sentAt mono.Time, policy *Policy) {
	if sentAt < f.missedAt {
		return
	}
	if f.misses, f.missedAt = min(f.misses+1, 4), now; f.misses > 1 {
		f.shyUntil = now.Add(policy.Shy << (f.misses - 2))
	}
}

// hopFor returns the flow's opinion of a neighbour. It starts from nothing: any
// other flow's could be the work of an attacker. A key's links to one port share an
// opinion, or each would have to be caught on its own.
func (f *flow) hopFor(now mono.Time, n *link.Neighbor) *hop {
	for _, h := range f.hops {
		if h.neighbor.SameWay(n) && !h.neighbor.Gone() {
			if !h.neighbor.Usable(now) {
				h.neighbor = n
			}
			return h
		}
	}
	f.hops = slices.DeleteFunc(f.hops, func(h *hop) bool { return h.neighbor.Gone() })
	if len(f.hops) == maxHops {
		worst := slices.MinFunc(f.hops, byReliability)
		f.hops = slices.DeleteFunc(f.hops, func(h *hop) bool { return h == worst })
	}
	h := &hop{neighbor: n}
	f.hops = append(f.hops, h)
	return h
}

func leadsTo(hops []*hop, n *link.Neighbor) bool {
	return slices.ContainsFunc(hops, func(h *hop) bool { return h.neighbor.SameNode(n) })
}

func byReliability(a, b *hop) int { return cmp.Compare(a.reliability.Value(), b.reliability.Value()) }
