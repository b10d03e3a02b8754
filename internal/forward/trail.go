package forward

import (
	"cmp"
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/link"
	"castor/internal/merkle"
	"castor/internal/wire"
)

// A flood finds one way, and a long one nearly always crosses a blackhole. The detours
// lie right beside it. So the nodes on that way, and their neighbours, say how far they
// are from the destination, and a scout can keep to that trail instead of the whole mesh.
const (
	maxMarks  = 16
	farthest  = ^uint8(0)
	trailLife = 10 * time.Second
	// A node beside the route waits for those on it to speak first.
	trailWait   = 20 * time.Millisecond
	trailScouts = 2
)

// trail is what a node knows of the way that a flow's latest flood found.
type trail struct {
	flood    wire.Seq
	laid     mono.Time
	distance uint8
	// beside is set once a neighbour has said that it is on the route.
	onRoute, beside bool
	// marks are in the order heard, and so roughly from the destination's end.
	marks []mark

	// At the source: the scouts sent along it, and when the last is given up.
	scouts   int
	scouting mono.Time
}

// mark is one neighbour's word.
type mark struct {
	neighbor *link.Neighbor
	distance uint8
	onRoute  bool
}

// trailOf returns the trail of a flood, or nil if it lays none or a later one has.
func (r *Router) trailOf(now mono.Time, rec *record) *trail {
	f := rec.flow
	if !r.policy.Trails || !rec.flood() || rec.flags&wire.Trailed == 0 || f.announces() || f.trail != nil && f.trail.flood > rec.ref.Seq {
		return nil
	}
	if f.trail == nil || f.trail.flood < rec.ref.Seq {
		f.trail = &trail{flood: rec.ref.Seq, laid: now, distance: farthest}
	}
	return f.trail
}

// startTrail is the destination's part. It is charged as passing the flood on would be.
func (r *Router) startTrail(now mono.Time, rec *record) {
	if t := r.trailOf(now, rec); t != nil && r.admitFlood(now, rec, rec.account, 1) {
		r.extendTrail(now, rec, t, 0)
	}
}

// extendTrail puts this node on the route, and hands the trail to those who get the ACK.
func (r *Router) extendTrail(now mono.Time, rec *record, t *trail, distance uint8) {
	t.onRoute, t.distance, rec.trailAt = true, distance, mono.Never
	if rec.flow.role == Source {
		return
	}
	r.tellTrail(now, rec, t)
	for i, s := range rec.senders {
		if r.owesACK(rec, s, i) {
			r.Links.Send(now, s.neighbor, r.head, nil)
		}
	}
}

// tellTrail broadcasts this node's mark, and leaves the message in r.head.
func (r *Router) tellTrail(now mono.Time, rec *record, t *trail) {
	r.head = wire.Trail{ACK: rec.ack(), Distance: t.distance, OnRoute: t.onRoute}.Append(r.head[:0])
	r.Links.Broadcast(now, r.head, nil)
}

func (r *Router) tellBesideTrail(now mono.Time, rec *record) {
	rec.trailAt = mono.Never
	if t := r.trailOf(now, rec); t != nil {
		r.tellTrail(now, rec, t)
	}
}

// receiveTrail takes a neighbour's mark. A node speaks only of floods that were within
// their allowance, so trails cost no more than a share of those.
func (r *Router) receiveTrail(now mono.Time, from *link.Neighbor, broadcast bool, m wire.Message) {
	said, err := wire.ParseTrail(m)
	if err != nil {
		r.counters.Drop(tally.Malformed)
		return
	}
	rec := r.records[said.Ref]
	if rec == nil || !rec.broadcast {
		return
	}
	if merkle.PKTID(said.ACK) != rec.id {
		r.counters.Drop(tally.BadACK)
		return
	}
	t := r.trailOf(now, rec)
	if t == nil {
		return
	}
	rec.secret = said.Secret
	t.note(mark{from, said.Distance, said.OnRoute})
	switch distance := min(said.Distance, farthest-1) + 1; {
	case t.onRoute:
	case !broadcast:
		r.extendTrail(now, rec, t, distance)
	default:
		t.distance = min(t.distance, distance)
		if said.OnRoute && !t.beside && rec.flow.role == Relay {
			t.beside, rec.trailAt = true, now.Add(trailWait+r.jitter(r.policy.Jitter))
			r.schedule(rec)
		}
	}
}

func (t *trail) note(m mark) {
	if len(t.marks) < maxMarks && !slices.ContainsFunc(t.marks, func(known mark) bool { return known.neighbor.SameNode(m.neighbor) }) {
		t.marks = append(t.marks, m)
	}
}

// trailFlags returns those of a scout, if a source's next PKT is one: the route that a
// flood found has failed before it delivered anything.
func (r *Router) trailFlags(now mono.Time, o *Outflow) wire.Flags {
	t := o.trail
	if !t.worthScouting(now) || t.flood != o.answeredFlood || o.failedAt < t.laid || o.delivered >= t.laid ||
		len(r.Links.Find(o.header.Destination)) > 0 || !r.admitOwn(now, o, true) {
		return 0
	}
	t.scouting = now.Add(r.floodTimeout(&o.flow))
	if t.scouts++; t.scouts > 1 {
		return wire.Scout | wire.Trailed | wire.Thorough // somebody may have lied
	}
	return wire.Scout | wire.Trailed
}

func (t *trail) worthScouting(now mono.Time) bool {
	return t != nil && t.onRoute && t.scouts < trailScouts && now.Sub(t.laid) <= trailLife && !t.busy(now) &&
		slices.ContainsFunc(t.marks, func(m mark) bool { return m.neighbor.Usable(now) })
}

// busy reports whether a scout is out on the trail, which may be nil.
func (t *trail) busy(now mono.Time) bool { return t != nil && now < t.scouting }

// trailHops returns where a scout goes that keeps to the trail.
func (r *Router) trailHops(now mono.Time, rec *record) (hops []*hop) {
	f := rec.flow
	if f.trail == nil || now.Sub(f.trail.laid) > trailLife+r.policy.Memory {
		return nil
	}
	marks := slices.DeleteFunc(slices.Clone(f.trail.marks), func(m mark) bool { return !m.neighbor.Usable(now) || rec.sentBy(m.neighbor) })
	if rec.flags&wire.Thorough != 0 {
		marks = byOrderHeard(marks)
	} else {
		marks = r.byDistance(marks, f.trail.distance)
	}
	for _, m := range marks[:min(len(marks), scoutBranches)] {
		hops = append(hops, f.hopFor(now, m.neighbor))
	}
	return hops
}

// byDistance sorts the marks that are no farther than this node. A detour starts sideways.
func (r *Router) byDistance(marks []mark, own uint8) []mark {
	marks = slices.DeleteFunc(marks, func(m mark) bool { return m.distance > own })
	r.rand.Shuffle(len(marks), func(i, j int) { marks[i], marks[j] = marks[j], marks[i] })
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
