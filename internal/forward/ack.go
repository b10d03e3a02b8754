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

const (
	// maxACKBatch keeps an ACK message within one frame of the smallest link.
	maxACKBatch = 450
	// ackRepeatGap is the least time between two broadcasts of one ACK.
	ackRepeatGap = 100 * time.Millisecond
	// An ACK that the radio gave up on is sent again after one to three ackRepeatPauses.
	ackRepeatPause = 30 * time.Millisecond
	maxACKRepeats  = 2
)

// ackBatch is the ACK message being filled: one flow's ACKs for one neighbour.
type ackBatch struct {
	to      *link.Neighbor
	flow    wire.FlowID
	message wire.Message
}

func (r *Router) sendACK(now mono.Time, to *link.Neighbor, ack wire.ACK) {
	if b := &r.acks; b.to == to && b.flow == ack.Flow && len(b.message) < maxACKBatch {
		b.message = ack.Join(b.message)
		return
	}
	r.flushACKs(now)
	r.acks = ackBatch{to, ack.Flow, ack.Append(r.acks.message[:0])}
}

func (r *Router) flushACKs(now mono.Time) {
	if to := r.acks.to; to != nil {
		r.acks.to = nil
		r.Links.Send(now, to, r.acks.message, nil)
	}
}

func (r *Router) receiveACKs(now mono.Time, from *link.Neighbor, broadcast bool, m wire.Message) {
	acks, err := wire.ParseACKs(m)
	if err != nil {
		r.counters.Drop(tally.Malformed)
		return
	}
	for i := range acks.Len() {
		ack := acks.At(i)
		// An honest hop answers a unicast with a unicast. Anyone can repeat an overheard ACK to all.
		if rec := r.records[ack.Ref]; rec != nil && (!broadcast || r.policy.BroadcastACKs || rec.legTo(from) == nil) {
			r.receiveACK(now, from, rec, ack)
		}
	}
}

// receiveACK takes an ACK only from a neighbour that was sent the PKT, and from
// each only once.
func (r *Router) receiveACK(now mono.Time, from *link.Neighbor, rec *record, ack wire.ACK) {
	f, l := rec.flow, rec.legTo(from)
	if l != nil && l.state == legAcked || l == nil && !r.creditable(rec, from) {
		return
	}
	if merkle.PKTID(ack) != rec.id {
		r.counters.Drop(tally.BadACK)
		return
	}
	first := !rec.acked
	if l != nil {
		l.hop.deliver(l, first, &r.policy)
		l.state, l.hop.heard = legAcked, now
		l.hop.alone = l.hop.alone || len(rec.legs) == 1
		if first && rec.scout() {
			f.followScout(now, l.hop)
		}
		// A newcomer that wins a race is raced again, until it leads or loses.
		f.raceDue = f.raceDue || first && l.hop != f.current
	} else {
		rec.credited = append(rec.credited, from)
		h := f.hopFor(now, from)
		h.reliability.Delivered(r.policy.Delta, first)
		h.heard = now
		f.raceDue = f.raceDue || h != f.current
		if first && rec.graft() {
			f.graft = h
		}
	}
	if first {
		rec.acked, rec.secret = true, ack.Secret
		r.complete(now, rec, from, l)
	}
	if !rec.waiting() {
		rec.deadline = mono.Never
		if f.fast() && !rec.broadcast && rec.ackAt == mono.Never {
			r.free(rec)
			return
		}
	}
	r.schedule(rec)
}

// creditable reports whether an ACK from n may answer this node's broadcast. One
// from upstream can only be a repeat, but where all are told it shows a way too: a
// flood enters a long detour from both ends.
func (r *Router) creditable(rec *record, n *link.Neighbor) bool {
	toAll := r.policy.BroadcastACKs || r.tellsAll(rec)
	upstream := len(rec.senders) > 0 && rec.senders[0].neighbor.SameNode(n) && !toAll
	sent := rec.emitted || rec.broadcast && toAll
	return sent && !upstream && len(rec.credited) < maxCredited && !slices.ContainsFunc(rec.credited, n.SameWay)
}

// complete acts on a PKT's first ACK. l is nil if that answered a broadcast.
func (r *Router) complete(now mono.Time, rec *record, from *link.Neighbor, l *leg) {
	f := rec.flow
	if l != nil {
		if !rec.scout() { // it is slowed by its own copies
			f.roundTrip.Add(now.Sub(l.sentAt))
		}
		f.quickest = min(cmp.Or(f.quickest, now.Sub(l.sentAt)), now.Sub(l.sentAt))
		f.misses, f.shyUntil = 0, 0
	}
	// A flooder must not earn allowance with ACKs of its own.
	r.settleBroadcast(now, rec, len(rec.senders) == 0 || !rec.senders[0].neighbor.SameNode(from) || r.policy.BroadcastACKs)
	f.lastACK = now
	if f.out != nil {
		r.acknowledged(now, rec, from)
		return
	}
	if l != nil && len(rec.digests) == 1 && !rec.senders[0].broadcast {
		if rec.shared {
			r.joinKin(now, f) // only the ACK shows that an unsigned payload is the source's
		}
		f.lastRouted, f.routedGap = now, now.Sub(f.lastRouted)
		r.adopt(f, rec.senders[0].neighbor)
	}
	if r.policy.BroadcastACKs || r.tellsAll(rec) {
		r.broadcastACKSoon(now, rec)
	}
	if r.policy.BroadcastACKs {
		return
	}
	for i, s := range rec.senders {
		if !s.neighbor.SameNode(from) && r.owesACK(rec, s, i) {
			r.sendACK(now, s.neighbor, rec.ack())
		}
	}
}

// tellsAll reports whether a flood's ACK is broadcast, so that slower ways are
// learnt too. Where nodes have many neighbours that is costly, and seldom needed.
func (r *Router) tellsAll(rec *record) bool {
	return rec.thorough() || rec.flood() && !rec.graft() && r.Links.Nodes() <= verySparse
}

// owesACK reports whether the i-th sender of a PKT is sent its ACK. Of those who
// broadcast it, a few suffice, and only such as had it before this node passed
// it on: ACKs then run backward in time, and teach no loop.
func (r *Router) owesACK(rec *record, s sender, i int) bool {
	if rec.scout() {
		return i == 0
	}
	return !s.broadcast || !s.late && rec.place(i) < r.policy.Fanout && (i == 0 || !rec.graft())
}

// answerCopy answers the newest sender of a PKT that is already acknowledged.
func (r *Router) answerCopy(now mono.Time, rec *record, s sender) {
	listed := rec.sentBy(s.neighbor)
	switch {
	case r.policy.BroadcastACKs || listed && r.owesACK(rec, s, len(rec.senders)-1):
		r.sendACK(now, s.neighbor, rec.ack())
	case r.tellsAll(rec):
		r.broadcastACKSoon(now, rec)
	}
}

func (r *Router) broadcastACKSoon(now mono.Time, rec *record) {
	at := now
	if rec.broadcast {
		at = now.Add(r.jitter(r.policy.Jitter / 2))
	}
	rec.ackAt = min(rec.ackAt, max(at, rec.ackBroadcast.Add(ackRepeatGap)))
}

func (r *Router) broadcastACK(now mono.Time, rec *record) {
	rec.ackAt, rec.ackBroadcast = mono.Never, now
	r.head = rec.ack().Append(r.head[:0])
	r.Links.Broadcast(now, r.head, nil)
}

// ackUndelivered has an ACK sent again when the channel may have cleared. Its loss
// would waste a whole route's work, and make every node upstream doubt a good hop.
func (r *Router) ackUndelivered(now mono.Time, to *link.Neighbor, m wire.Message) {
	acks, _ := wire.ParseACKs(m) // this node wrote it
	at := now.Add(ackRepeatPause + r.jitter(2*ackRepeatPause))
	for i := range acks.Len() {
		if rec := r.records[acks.At(i).Ref]; rec != nil && rec.acked && rec.repeats < maxACKRepeats && len(rec.senders) > 0 && rec.senders[0].neighbor == to {
			rec.repeats, rec.repeatAt = rec.repeats+1, at
			r.schedule(rec)
		}
	}
}

func (r *Router) repeatACK(now mono.Time, rec *record) {
	rec.repeatAt = mono.Never
	r.sendACK(now, rec.senders[0].neighbor, rec.ack())
}
