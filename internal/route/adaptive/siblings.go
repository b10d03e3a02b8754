package adaptive

import (
	"cmp"
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/link"
	"castor/internal/route"
)

// Each member of a group has a flow of its own, and so its own ACK secrets and estimates. The flows
// that carry one source's multicast are siblings. Where they take the same hop their PKTs share a
// body (package bundle), so they seek each other out. Only the source can make a flow a sibling,
// and none prefers a hop that has lost a PKT.
const (
	maxSiblings = 64
	// siblingLife is how long a flow counts as multicast after its last such PKT.
	siblingLife = 5 * time.Second
	// Sharing is not worth a round trip above maxSharedTrip, or above slowdown times the flow's least plus sharingSlack.
	maxSharedTrip = 250 * time.Millisecond
	sharingSlack  = 100 * time.Millisecond
	// A flow with siblings first explores eagerness times as soon as another.
	eagerness = 8
	// Each graft in a row makes the next wait four times as long, up to 2 to the power of maxGraftBackOff.
	maxGraftBackOff = 5
)

// sharing is a flow's part in multicast.
type sharing struct {
	// until is when it stops counting as multicast. It is zero unless the flow is in strategy.siblings.
	until    mono.Time
	quickest time.Duration
	// closed keeps a late ACK from bringing back a flow that has left the node's table.
	closed bool
}

func (s *sharing) noteRoundTrip(d time.Duration) { s.quickest = min(cmp.Or(s.quickest, d), d) }

func (f *flow) multicast(now mono.Time) bool { return now < f.sharing.until }

// shares reports whether the flow should seek its siblings, and not just the quickest way.
func (f *flow) shares(now mono.Time) bool {
	return f.multicast(now) && f.roundTrip.Smoothed() <= min(maxSharedTrip, slowdown*f.sharing.quickest+sharingSlack)
}

func (f *flow) MulticastCame(now mono.Time) { f.joinSiblings(now) }

func (f *flow) joinSiblings(now mono.Time) {
	if !f.policy.Share || f.sharing.closed {
		return
	}
	if f.sharing.until == 0 {
		if all := f.siblings[f.Source]; len(all) == maxSiblings {
			lapsed := slices.IndexFunc(all, func(other *flow) bool { return !other.multicast(now) })
			if lapsed < 0 {
				return
			}
			all[lapsed].leaveSiblings()
		}
		f.siblings[f.Source] = append(f.siblings[f.Source], f)
	}
	f.sharing.until = now.Add(siblingLife)
}

func (f *flow) leaveSiblings() {
	if f.sharing.until == 0 {
		return
	}
	f.sharing.until = 0
	if f.siblings[f.Source] = slices.DeleteFunc(f.siblings[f.Source], func(other *flow) bool { return other == f }); len(f.siblings[f.Source]) == 0 {
		delete(f.siblings, f.Source)
	}
}

// carriesMulticast reports whether the flow's multicast is passing this node by a hop that works.
func (f *flow) carriesMulticast(now mono.Time) bool {
	return f.multicast(now) && f.current != nil && f.current.state == trusted &&
		(f.Role == route.AtSource || now.Sub(f.routedAt) < max(time.Second, f.routedGap*3/2))
}

// seeksSiblings reports whether the flow has siblings to graft itself onto.
func (f *flow) seeksSiblings(now mono.Time) bool {
	return f.policy.Graft && f.shares(now) && slices.ContainsFunc(f.siblings[f.Source], func(other *flow) bool { return other != f && other.carriesMulticast(now) })
}

// siblingsOn returns how many siblings take a hop that is good for this flow. One that a graft found counts as all.
func (f *flow) siblingsOn(now mono.Time, h *hop) (count int) {
	switch {
	case !f.shares(now) || h.debt > 0:
		return 0
	case h == f.grafted:
		return maxSiblings
	}
	for _, other := range f.siblings[f.Source] {
		if other != f && other.carriesMulticast(now) && other.current.Link == h.Link {
			count++
		}
	}
	return count
}

// alongSiblings reports whether a flood has come from a neighbour along a sibling's route.
// It then goes on at once, so that the first way it finds is a short branch off that route.
func (f *flow) alongSiblings(now mono.Time, p *route.PKT, from *link.Neighbor) bool {
	return p.IsFlood() && f.multicast(now) && slices.ContainsFunc(f.siblings[f.Source], func(other *flow) bool {
		return other != f && other.RoutedBy(from) && (other.carriesMulticast(now) || other.Role == route.AtDestination && other.multicast(now))
	})
}

// siblingsHops returns the siblings' next hops, which get a graft by unicast too. If one of them
// missed the broadcast, the new route would leave theirs and come back to it.
func (f *flow) siblingsHops(now mono.Time) []*link.Neighbor {
	f.escorts = f.escorts[:0]
	for _, other := range f.siblings[f.Source] {
		if other != f && other.carriesMulticast(now) && !slices.Contains(f.escorts, other.current.Link) {
			f.escorts = append(f.escorts, other.current.Link)
		}
	}
	return f.escorts
}

// explorePeriod returns how long a working flow goes without a flood. One with siblings
// looks for them soon after each new route. Then it looks rarely, as a group has many flows.
func (f *flow) explorePeriod(now mono.Time) time.Duration {
	if !f.seeksSiblings(now) {
		return f.Neighbors.OnAir().Stretch(f.policy.Explore)
	}
	return f.policy.Explore / eagerness << min(2*f.discovery.grafts, maxGraftBackOff)
}
