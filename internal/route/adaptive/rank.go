package adaptive

import (
	"cmp"
	"slices"

	"castor/internal/base/mono"
	"castor/internal/link"
	"castor/internal/route"
)

// rushingPenalty divides the reliability of a hop that is suspected of rushing.
const rushingPenalty = 8

// standing is what hops are compared by. An earlier field outweighs all later ones.
type standing struct {
	// awake is set unless the hop rests.
	awake bool
	// direct is set for the destination itself, while it loses nothing.
	direct bool
	// sharing counts the sibling flows that would share the hop.
	sharing int
	// scouted is set for the hop that a scout found, until it fails.
	scouted bool
	// reliability is the estimate, lowered for recent failures and for rushing.
	reliability float64
	// hinted is set for the hop that hints speak for.
	hinted bool

	// usedBySiblings and suspect take no part in the order. usedBySiblings is set if siblings use the hop, and suspect
	// if it seems to be rushing and has no clean record to make up for that.
	usedBySiblings, suspect bool
}

// compare is positive if s is the better.
func (s standing) compare(t standing) int {
	return cmp.Or(
		compareBools(s.awake, t.awake),
		compareBools(s.direct, t.direct),
		cmp.Compare(s.sharing, t.sharing),
		compareBools(s.scouted, t.scouted),
		cmp.Compare(s.reliability, t.reliability),
		compareBools(s.hinted, t.hinted),
	)
}

func compareBools(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return 1
	}
	return -1
}

func (f *flow) standingOf(now mono.Time, h *hop) standing {
	sharing := f.siblingsOn(now, h)
	s := standing{
		awake: h.health(now) != resting, usedBySiblings: sharing > 0,
		suspect: f.suspects(h.Link) && (!h.deliveredAlone || h.strikes > 0),
	}
	switch reliability := h.Reliability.Value(); {
	case f.endsAt(h):
		s.direct, s.reliability = f.direct(h), reliability
	case h == f.scouted && h.strikes == 0:
		s.sharing, s.scouted = sharing, true
	case s.suspect:
		s.reliability = reliability / float64(1+h.strikes) / rushingPenalty
	default:
		s.sharing, s.reliability = sharing, reliability/float64(1+h.strikes)
	}
	return s
}

// rank returns the hops that could take a PKT, best first, with each node's best link only.
// p is nil at the source, for a PKT that is yet to be made.
func (f *flow) rank(now mono.Time, p *route.PKT) []*hop {
	for _, n := range f.Neighbors.Find(f.Header.Destination) {
		f.hopFor(now, n)
	}
	hinted := f.hintedHop(now, p)
	f.ranked = f.ranked[:0]
	for _, h := range f.hops {
		h.standing = f.standingOf(now, h)
		h.standing.hinted = h == hinted
		if h.Link.Usable(now) && (f.promising(now, h) || h == hinted) && (p == nil || !p.CameFrom(h.Link) && p.UnicastTo(h.Link) == nil) {
			f.ranked = append(f.ranked, h)
		}
	}
	slices.SortStableFunc(f.ranked, func(a, b *hop) int { return b.standing.compare(a.standing) })
	best := f.ranked[:0]
	for _, h := range f.ranked {
		if !leadsTo(best, h.Link) {
			best = append(best, h)
		}
	}
	return best
}

// promising reports whether anything recent speaks for a hop. Nodes move, and a PKT sent down
// a dead way costs more than asking again, unless there is hardly any other way.
func (f *flow) promising(now mono.Time, h *hop) bool {
	if f.endsAt(h) {
		return true
	}
	inUse := h == f.current && h.state != candidate
	return (h.standing.reliability > 0 || h.standing.sharing > 0 || h.standing.scouted) &&
		(inUse || now.Sub(h.heardAt) <= f.policy.Stale || f.sparse())
}

func (f *flow) endsAt(h *hop) bool { return h.Link.Certificate.ID == f.Header.Destination }

// direct reports whether a hop is the destination, and loses nothing.
func (f *flow) direct(h *hop) bool { return f.policy.Direct && f.endsAt(h) && h.debt == 0 }

func leadsTo(hops []*hop, n *link.Neighbor) bool {
	return slices.ContainsFunc(hops, func(h *hop) bool { return h.Link.SameNode(n) })
}
