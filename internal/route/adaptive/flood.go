package adaptive

import (
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/estimator"
	"castor/internal/link"
	"castor/internal/ratelimit"
	"castor/internal/route"
	"castor/internal/wire"
)

const (
	// jitterEach is about two frames at the lowest rate. Few neighbours need little jitter.
	jitterEach = 10 * time.Millisecond
	// maxLossy bounds the unicasts that neighbours can add to one flood by reporting losses.
	maxLossy = 3
	// A source waits for a flood's ACK floodMargin times as long as the last one took, and a little more.
	floodMargin = 4
	// A flood waits waitPerCost times as long as its link costs.
	waitPerCost = 60
)

func isGraft(p *route.PKT) bool { return p.IsFlood() && p.Flags&wire.Graft != 0 && !p.Flow.Announces() }

func isThorough(p *route.PKT) bool { return p.IsFlood() && p.Flags&wire.Thorough != 0 }

func (f *flow) Received(now mono.Time, p *route.PKT) {
	first := &p.Copies[0]
	first.Rushed = f.rushed(p, *first)
	if p.Ref.Seq.Signed() && !p.IsFlood() && f.LastACK != mono.LongAgo { // it is failing, and its ACKs may be what is lost
		first.From.MayLose(now)
	}
	if f.Role == route.AtDestination {
		if f.startTrail(now, p); !first.ByBroadcast && !p.Ref.Seq.Signed() {
			f.ways.NoteTraffic(now, f.Source, first.From)
		}
		return
	}
	if p.Multicast && p.Ref.Seq.Signed() && !f.Announces() {
		f.joinSiblings(now)
	}
	f.timeFirstCopy(now, p)
}

func (f *flow) Copied(now mono.Time, p *route.PKT, c route.Copy) {
	c.Rushed = f.rushed(p, c)
	last := &p.Copies[len(p.Copies)-1]
	remembered := last.From == c.From
	if remembered {
		if last.Rushed = c.Rushed; p.Broadcast != route.NotBroadcast {
			f.chargeUnicast(now, p, c)
		}
	}
	f.timeCopy(now, p, c)
	if p.Broadcast != route.Delayed {
		return
	}
	if cheaper := remembered && p.IsFlood() && p.Cheapest().From == c.From && p.Copies[0].From.Excess() > 0; !c.Rushed && (unrushedCopies(p) == 1 || cheaper) {
		// The wait for a better copy is over.
		p.BroadcastAt = min(p.BroadcastAt, now.Add(f.holdBack(p)))
	}
	if remembered && !p.Acked && f.alongSiblings(now, p, c.From) { // it counts as the first, and goes on at once
		p.Copies[0], *last = *last, p.Copies[0]
		p.Expedited, p.BroadcastAt = true, now
	}
}

func (f *flow) relayFlood(now mono.Time, p *route.PKT, payer *ratelimit.Account, reach uint8) route.Decision {
	if !f.AdmitFlood(now, p, payer) {
		return route.Decision{Why: route.Nowhere, Stranded: true}
	}
	f.chargeUnicast(now, p, p.Copies[len(p.Copies)-1])
	return route.Decision{Why: route.RelayFlood, Broadcast: true, Reach: reach, Timeout: f.floodTimeout()}
}

// floodTimeout returns the wait for the ACK of a flood, or of a scout on its trail.
func (f *flow) floodTimeout() time.Duration {
	switch d := f.discovery; {
	case f.Announces():
		return 0
	case d != nil && d.floodRoundTrip > 0:
		return min(floodMargin*d.floodRoundTrip+2*f.policy.Timeout.Initial, f.policy.FloodTimeout)
	}
	return f.policy.FloodTimeout
}

func (f *flow) Delay(now mono.Time, p *route.PKT) (time.Duration, bool) {
	if f.alongSiblings(now, p, p.Copies[0].From) {
		return 0, false
	}
	return f.holdBack(p), true
}

// holdBack returns how long a broadcast waits. The less the waits of a graft differ,
// the fewer hops has the first way that it finds.
func (f *flow) holdBack(p *route.PKT) time.Duration {
	most := f.policy.Jitter
	if isGraft(p) {
		return most/2 + f.Jitter(most/2)
	}
	wait := f.extraWait(p)
	// A flood waits for its link's cost, so that the first way that it finds is a cheap one.
	switch from := p.Cheapest().From; {
	case !p.IsFlood():
	case from.RateControlled(): // the costs spread the copies too
		wait, most = wait+min(waitPerCost*from.Cost(), f.policy.CostWait), most/2
	default:
		wait += min(waitPerCost*from.Excess(), f.policy.CostWait)
	}
	return wait + f.Jitter(min(most, jitterEach*time.Duration(f.Neighbors.Density())))
}

func (f *flow) Suppress(now mono.Time, p *route.PKT) route.Reason {
	why := f.needless(now, p)
	if why != route.None {
		p.Payer = nil
	}
	f.endWait(now, p, why == route.None)
	return why
}

// needless says why another copy would reach nobody new, if that is so.
func (f *flow) needless(now mono.Time, p *route.PKT) route.Reason {
	quorum := f.policy.Quorum
	if f.policy.ThirdCopy && f.goodLinks().MayBeOnlyWay() {
		quorum++
	}
	if p.IsFlood() && p.Copies[0].From.RateControlled() {
		quorum++ // it must cover the mesh by good links, which are far shorter than a broadcast's range
	}
	if p.Bulk {
		quorum++ // it has no second chance
	}
	switch {
	case f.policy.Quorum == 0 || isThorough(p):
	case isGraft(p) || p.Expedited: // its copies come from along one route, and cover little
	case p.Acked:
		return route.AlreadyAcknowledged
	case soundCopies(p) >= quorum && len(f.lossyLinks(now, p)) == 0:
		return route.EnoughCopies
	}
	return route.None
}

func (f *flow) Escorts(now mono.Time, p *route.PKT) []*link.Neighbor {
	if isGraft(p) {
		return f.siblingsHops(now)
	}
	return f.lossyLinks(now, p)
}

// lossyLinks returns the neighbours that may well miss a flood's broadcast, and lack it.
func (f *flow) lossyLinks(now mono.Time, p *route.PKT) []*link.Neighbor {
	if !p.IsFlood() {
		return nil
	}
	f.escorts = f.escorts[:0]
	for _, n := range f.Neighbors.All() {
		if len(f.escorts) < maxLossy && n.Lossy(now) && !p.CameFrom(n) && !slices.ContainsFunc(f.escorts, n.SameNode) {
			f.escorts = append(f.escorts, n)
		}
	}
	return f.escorts
}

// soundCopies counts those that were not rushed, and came over a link with no excess.
func soundCopies(p *route.PKT) (count int) {
	for _, c := range p.Copies {
		if !c.Rushed && c.From.Excess() == 0 {
			count++
		}
	}
	return count
}

// goodLinks counts the neighbours whose links have no excess.
func (s *strategy) goodLinks() (count estimator.Density) {
	for _, n := range s.Neighbors.All() {
		if n.Excess() == 0 {
			count++
		}
	}
	return min(count, s.Neighbors.Density())
}
