package adaptive

import (
	"cmp"
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/link"
	"castor/internal/merkle"
	"castor/internal/route"
	"castor/internal/wire"
)

// A source of release 019c83e asks the nodes on its flood's way, and their neighbours, to say how far they
// are from the destination. Its scouts then keep to that trail. This file serves such sources; no other asks.
const (
	maxMarks = 16
	farthest = ^uint8(0)
	// trailLife is how long scouts keep to a trail.
	trailLife = 13 * time.Second
	// A node beside the route waits for those on it to speak first.
	trailWait = 20 * time.Millisecond
)

// trail is what a node knows of the way that a flow's latest flood found.
type trail struct {
	flood    wire.Seq
	laidAt   mono.Time
	distance uint8
	// beside is set once a neighbour has said that it is on the route.
	onRoute, beside bool
	// marks are in the order heard, and so roughly from the destination's end.
	marks []mark
}

// mark is one neighbour's word.
type mark struct {
	from     *link.Neighbor
	distance uint8
	onRoute  bool
}

// trailOf returns the trail of a flood, or nil if it lays none or a later one has.
func (f *flow) trailOf(now mono.Time, p *route.PKT) *trail {
	if !p.IsFlood() || p.Flags&wire.Trailed == 0 || f.Announces() || f.trail != nil && f.trail.flood > p.Ref.Seq {
		return nil
	}
	if f.trail == nil || f.trail.flood < p.Ref.Seq {
		f.trail = &trail{flood: p.Ref.Seq, laidAt: now, distance: farthest}
	}
	return f.trail
}

// startTrail is the destination's part. It is charged as passing a small flood on would be.
func (f *flow) startTrail(now mono.Time, p *route.PKT) {
	if t := f.trailOf(now, p); t != nil && f.Log.Allows(now, f.Flow, p.Ref.Seq, f.Limiter.AdmitFlood(now, p.Copies[0].From.Account, p.Claim, 1)) {
		f.extendTrail(now, p, t, 0)
	}
}

// extendTrail puts this node on the route, and hands the trail to those who get the ACK.
func (f *flow) extendTrail(now mono.Time, p *route.PKT, t *trail, distance uint8) {
	t.onRoute, t.distance, p.WakeAt = true, distance, mono.Never
	m := f.markOf(p, t)
	f.forwarder.TellAll(now, m)
	for _, c := range p.Copies {
		if f.OwesACK(p, c) {
			f.forwarder.Tell(now, c.From, m)
		}
	}
}

func (f *flow) markOf(p *route.PKT, t *trail) wire.Message {
	f.message = wire.Trail{ACK: p.ACK(), Distance: t.distance, OnRoute: t.onRoute}.Append(f.message[:0])
	return f.message
}

// Wake ends the wait of a node beside the route.
func (f *flow) Wake(now mono.Time, p *route.PKT) {
	if t := f.trailOf(now, p); t != nil {
		f.forwarder.TellAll(now, f.markOf(p, t))
	}
}

// receiveTrail takes a neighbour's mark. A node speaks only of floods that were within
// their allowance, so trails cost no more than a share of those.
func (s *strategy) receiveTrail(now mono.Time, from *link.Neighbor, broadcast bool, m wire.Message) {
	said, err := wire.ParseTrail(m)
	if err != nil {
		s.Log.Drop(tally.Malformed)
		return
	}
	p := s.forwarder.PKT(said.Ref)
	if p == nil || p.Broadcast == route.NotBroadcast {
		return
	}
	if merkle.PKTID(said.ACK) != p.ID {
		s.Log.Drop(tally.BadACK)
	} else if f, ours := p.Flow.Route.(*flow); ours {
		f.noteMark(now, p, mark{from, said.Distance, said.OnRoute}, said.Secret, broadcast)
	}
}

func (f *flow) noteMark(now mono.Time, p *route.PKT, m mark, secret wire.Hash, broadcast bool) {
	t := f.trailOf(now, p)
	if t == nil {
		return
	}
	p.Secret = secret
	if len(t.marks) < maxMarks && !slices.ContainsFunc(t.marks, func(known mark) bool { return known.from.SameNode(m.from) }) {
		t.marks = append(t.marks, m)
	}
	switch distance := min(m.distance, farthest-1) + 1; {
	case t.onRoute:
	case !broadcast:
		f.extendTrail(now, p, t, distance)
	default:
		t.distance = min(t.distance, distance)
		if m.onRoute && !t.beside && f.Role == route.AtRelay {
			t.beside, p.WakeAt = true, now.Add(trailWait+f.Jitter(f.policy.Jitter))
			f.forwarder.Reschedule(p.Ref)
		}
	}
}

// trailHops returns where a scout goes that keeps to the trail.
func (f *flow) trailHops(now mono.Time, p *route.PKT) (hops []*hop) {
	if f.trail == nil || now.Sub(f.trail.laidAt) > trailLife {
		return nil
	}
	marks := slices.DeleteFunc(slices.Clone(f.trail.marks), func(m mark) bool { return !m.from.Usable(now) || p.CameFrom(m.from) })
	if p.Flags&wire.Thorough != 0 {
		marks = byOrderHeard(marks)
	} else {
		marks = f.byDistance(marks, f.trail.distance)
	}
	for _, m := range marks[:min(len(marks), scoutBranches)] {
		hops = append(hops, f.hopFor(now, m.from))
	}
	return hops
}

// byDistance sorts the marks that are no farther than this node. A detour starts sideways.
func (s *strategy) byDistance(marks []mark, own uint8) []mark {
	marks = slices.DeleteFunc(marks, func(m mark) bool { return m.distance > own })
	s.Rand.Shuffle(len(marks), func(i, j int) { marks[i], marks[j] = marks[j], marks[i] })
	slices.SortStableFunc(marks, func(a, b mark) int { return cmp.Compare(a.distance, b.distance) })
	return marks
}

// byOrderHeard believes no distance. It only moves the first mark on the route to the front.
func byOrderHeard(marks []mark) []mark {
	if i := slices.IndexFunc(marks, func(m mark) bool { return m.onRoute }); i > 0 {
		first := marks[i]
		return slices.Insert(slices.Delete(marks, i, i+1), 0, first)
	}
	return marks
}
