package forward

import (
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/link"
	"castor/internal/merkle"
	"castor/internal/route"
	"castor/internal/wire"
)

const (
	// maxACKBatch keeps an ACK message within one frame of the smallest link.
	maxACKBatch = 450
	// ackBroadcastGap is the least time between two broadcasts of one ACK.
	ackBroadcastGap = 100 * time.Millisecond
	// An ACK that the radio gave up on is sent again after one to three ackRepeatPauses.
	ackRepeatPause = 30 * time.Millisecond
	maxACKRepeats  = 2
)

// receiveACKs is line 23.
func (r *Router) receiveACKs(now mono.Time, from *link.Neighbor, broadcast bool, m wire.Message) {
	acks, err := wire.ParseACKs(m)
	if err != nil {
		r.counters.Drop(tally.Malformed)
		return
	}
	for i := range acks.Len() {
		ack := acks.At(i)
		switch rec := r.records.byRef[ack.Ref]; {
		case rec == nil || !rec.expects(from) || !rec.flow.Route.Credits(&rec.PKT, from, broadcast):
		case merkle.PKTID(ack) != rec.ID: // line 24
			r.counters.Drop(tally.BadACK)
		default:
			r.credit(now, from, rec, ack.Secret)
		}
	}
}

// expects is lines 25 and 26: an ACK counts only from a neighbour that was sent the PKT, and from each only once.
// It counts for as long as the PKT is remembered, which the report's policy makes the same as the timeout.
// Whether a broadcast that was held back counts as sent is the route's to say.
func (rec *Record) expects(from *link.Neighbor) bool {
	if u := rec.UnicastTo(from); u != nil {
		return u.State != route.Acked
	}
	return rec.Broadcast != route.NotBroadcast && len(rec.credited) < maxCredited && !slices.ContainsFunc(rec.credited, from.SameWay)
}

// credit is lines 27 to 34.
func (r *Router) credit(now mono.Time, from *link.Neighbor, rec *Record, secret wire.Hash) {
	f, ack := rec.flow, route.ACK{From: from, Unicast: rec.UnicastTo(from), First: !rec.Acked}
	if rec.Acked, rec.Secret = true, secret; ack.First {
		rec.AckedAt = now
	}
	r.Log.Note(now, &rec.PKT, route.ACKCame, from)
	f.Route.Acknowledged(now, &rec.PKT, ack)
	if ack.Unicast != nil {
		ack.Unicast.State = route.Acked
		from.Credit()
	} else {
		rec.credited = append(rec.credited, from)
	}
	if ack.First {
		r.passACKBack(now, rec, ack)
	}
	if !rec.waiting() {
		rec.deadline = mono.Never
		if f.fast() && rec.Broadcast == route.NotBroadcast && rec.ackAt == mono.Never {
			r.free(rec)
			return
		}
	}
	r.schedule(rec)
}

// passACKBack is line 30. The route says who is told.
func (r *Router) passACKBack(now mono.Time, rec *Record, ack route.ACK) {
	f := rec.flow
	if f.LastACK = now; f.Role == route.AtSource {
		f.Unanswered = mono.Never
		f.sender.Acknowledged(now, &rec.PKT, ack.From)
		return
	}
	if rec.Routed(ack) {
		r.flows.adopt(f, rec.Copies[0].From)
	}
	r.planACKBroadcast(now, rec)
	for _, c := range rec.Copies {
		if !c.From.SameNode(ack.From) && f.Route.OwesACK(&rec.PKT, c) {
			r.sendACK(now, c.From, rec.ACK())
		}
	}
}

func (r *Router) planACKBroadcast(now mono.Time, rec *Record) {
	if after, yes := rec.flow.Route.BroadcastsACK(&rec.PKT); yes {
		rec.ackAt = min(rec.ackAt, max(now.Add(after), rec.ackBroadcastAt.Add(ackBroadcastGap)))
	}
}

func (r *Router) broadcastACK(now mono.Time, rec *Record) {
	rec.ackAt, rec.ackBroadcastAt = mono.Never, now
	r.scratch.head = rec.ACK().Append(r.scratch.head[:0])
	r.links.Broadcast(now, r.scratch.head, nil)
}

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
		r.links.Send(now, to, r.acks.message, nil)
	}
}

// ackUndelivered has an ACK sent again when the channel may have cleared. Its loss
// would waste a whole route's work, and make every node upstream doubt a good hop.
func (r *Router) ackUndelivered(now mono.Time, to *link.Neighbor, m wire.Message) {
	acks, _ := wire.ParseACKs(m) // this node wrote it
	at := now.Add(ackRepeatPause + r.Jitter(2*ackRepeatPause))
	for i := range acks.Len() {
		rec := r.records.byRef[acks.At(i).Ref]
		if rec != nil && rec.Acked && rec.ackRepeats < maxACKRepeats && len(rec.Copies) > 0 && rec.Copies[0].From == to {
			rec.ackRepeats, rec.repeatAt = rec.ackRepeats+1, at
			r.schedule(rec)
		}
	}
}
