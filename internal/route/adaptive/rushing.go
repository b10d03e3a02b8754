package adaptive

import (
	"maps"
	"time"

	"castor/internal/base/mono"
	"castor/internal/link"
	"castor/internal/ratelimit"
	"castor/internal/route"
)

// A relay that rushes, passing floods on without waiting, is first everywhere and so gets onto
// every route. But it shows: its copy is nearly always the first, or right on the heels of
// another, whereas an honest relay waits at least echoTime. A neighbour that seems to be rushing
// gets no advantage: its copy of a flood doesn't suppress ours, and doesn't use up one of the
// ACKs that we pass back.
const (
	// echoTime is two floods' airtime at 1 Mbit/s.
	echoTime = 12 * time.Millisecond
	// echoWeight is that of one flood in a neighbour's score. Being first counts for
	// less than an echo, since somebody has to be.
	echoWeight   = 0.125
	firstWeight  = 0.6 * echoWeight
	suspectAbove = 0.3
	// A neighbour that unicasts a flood to all takes the airtime of unicastFloodCost floods. Sources must
	// give way to that too, or it would turn their search for a route into a jammer.
	unicastFloodCost = 3
)

// rushing holds how much each neighbour seems to rush, from 0 to 1.
type rushing map[*ratelimit.Account]float64

// wary reports whether this node looks out for rushing. With few neighbours, the same one is always first.
func (s *strategy) wary() bool { return s.policy.Wary > 0 && !s.sparse() }

func (s *strategy) suspects(n *link.Neighbor) bool {
	return s.wary() && s.rushing[n.Account] > suspectAbove
}

// extraWait returns what a flood waits on top of its jitter.
func (s *strategy) extraWait(p *route.PKT) time.Duration {
	switch {
	case s.policy.Wary == 0 || !p.IsFlood():
		return 0
	case unrushedCopies(p) == 0:
		return s.Limiter.Paced(echoTime) + s.policy.Wary
	}
	return s.Limiter.Paced(echoTime)
}

// timeFirstCopy starts to time a flood. Each neighbour but its sender counts as patient
// until its copy shows otherwise. A group's floods hurry along its routes by design.
func (f *flow) timeFirstCopy(now mono.Time, p *route.PKT) {
	if !p.IsFlood() || p.Multicast || !f.wary() {
		return
	}
	p.EchoUntil = now.Add(f.Limiter.Paced(echoTime))
	maps.DeleteFunc(f.rushing, func(a *ratelimit.Account, _ float64) bool { return a.Closed() })
	first := p.Copies[0].From
	// The conversions forbid fused arithmetic, whose rounding differs between processors.
	for account, score := range f.rushing {
		if account != first.Account {
			f.rushing[account] = float64(score * (1 - echoWeight))
		}
	}
	if first.Certificate.ID != f.Source {
		f.rushing[first.Account] += float64(firstWeight * (1 - f.rushing[first.Account]))
	}
}

func (f *flow) timeCopy(now mono.Time, p *route.PKT, c route.Copy) {
	if now < p.EchoUntil {
		f.rushing[c.From.Account] = min(f.rushing[c.From.Account]+echoWeight, 1)
	}
}

// endWait is called when a broadcast has been held back for long enough. If nobody
// else has brought it, its sender may be first only for being the only way.
func (f *flow) endWait(now mono.Time, p *route.PKT, goesOut bool) {
	if first := p.Copies[0]; first.Rushed && len(p.Copies) == 1 {
		f.rushing[first.From.Account] /= 2
	}
	if p.EchoUntil != 0 && goesOut {
		p.EchoUntil = now.Add(f.Limiter.Paced(echoTime) * 3 / 2) // this node's copy must first be sent
	}
}

// rushed judges a copy, and reports whether it gets no advantage.
// A flood that comes by unicast has had the radio's retries, and so outruns the broadcasts. An honest escort
// over a lossy link looks the same, but a rusher could pose as one wherever frames collide.
func (f *flow) rushed(p *route.PKT, c route.Copy) bool {
	if c.ByBroadcast {
		return f.suspects(c.From)
	}
	if !p.IsFlood() || isGraft(p) || !f.wary() {
		return false
	}
	f.rushing[c.From.Account] = min(f.rushing[c.From.Account]+2*echoWeight, 1)
	return true
}

// chargeUnicast takes a neighbour's one copy of a flood that this node has admitted.
func (f *flow) chargeUnicast(now mono.Time, p *route.PKT, c route.Copy) {
	if c.Rushed && !c.ByBroadcast && !p.Bulk && !p.Claim.Stale() {
		f.Limiter.NoteFlood(now, unicastFloodCost)
	}
}

func unrushedCopies(p *route.PKT) (count int) {
	for _, c := range p.Copies {
		if !c.Rushed {
			count++
		}
	}
	return count
}

// placeAmongAlike returns how many copies came before the i-th that were rushed, or not, as it was.
// One over a poor link takes no place from one over a good link.
func placeAmongAlike(p *route.PKT, i int) (count int) {
	for _, c := range p.Copies[:i] {
		if c.Rushed == p.Copies[i].Rushed && (!c.From.Poor() || p.Copies[i].From.Poor()) {
			count++
		}
	}
	return count
}
