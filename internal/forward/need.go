package forward

import (
	"bytes"
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/link"
	"castor/internal/wire"
)

const (
	// maxParked bounds the compressed PKTs that wait for the rest of their proof.
	maxParked = 512
	// A need is repeated after needGap, doubling, until needAttempts have failed.
	needGap      = 20 * time.Millisecond
	needAttempts = 4
)

// parked holds the PKTs of one flow and neighbour that can't be verified yet,
// in order of arrival. One proof usually frees them all.
type parked struct {
	from     *link.Neighbor
	flow     wire.FlowID
	messages []wire.Message
	askAt    mono.Time
	attempts int
}

func (r *Router) findParked(from *link.Neighbor, flow wire.FlowID) int {
	return slices.IndexFunc(r.parked, func(w *parked) bool { return w.from == from && w.flow == flow })
}

func (r *Router) park(now mono.Time, from sender, ref wire.Ref, m wire.Message) {
	if from.broadcast || !r.parkedQuota.Take(&from.neighbor.Account.Parked) {
		r.counters.Drop(tally.MissingProof)
		return
	}
	i := r.findParked(from.neighbor, ref.Flow)
	if i < 0 {
		i, r.parked = len(r.parked), append(r.parked, &parked{from: from.neighbor, flow: ref.Flow, askAt: now})
	}
	r.parked[i].messages = append(r.parked[i].messages, bytes.Clone(m))
}

// tendParked sends the needs that are due, and returns when the next one is.
func (r *Router) tendParked(now mono.Time) mono.Time {
	next := mono.Never
	r.parked = slices.DeleteFunc(r.parked, func(w *parked) bool {
		if now >= w.askAt && !r.ask(now, w) {
			return true
		}
		next = min(next, w.askAt)
		return false
	})
	return next
}

// ask sends a need for the oldest PKT, or gives up on them all.
func (r *Router) ask(now mono.Time, w *parked) bool {
	var p wire.PKT
	if w.attempts == needAttempts || p.Parse(w.messages[0]) != nil {
		for range w.messages {
			r.parkedQuota.Return(&w.from.Account.Parked)
			r.counters.Drop(tally.MissingProof)
		}
		return false
	}
	w.askAt = now.Add(needGap << w.attempts)
	w.attempts++
	r.counters.ProofRequests++
	r.head = wire.AppendNeed(r.head[:0], p.Ref)
	r.Links.Send(now, w.from, r.head, nil)
	return true
}

// receiveNeed answers only a neighbour that was sent the PKT, so it gives away
// no id that is not public yet.
func (r *Router) receiveNeed(now mono.Time, from *link.Neighbor, m wire.Message) {
	ref, err := wire.ParseNeed(m)
	if err != nil || ref.Seq.Signed() {
		r.counters.Drop(tally.Malformed)
		return
	}
	rec := r.records[ref]
	if rec == nil {
		return
	}
	l := rec.legTo(from)
	if l == nil || l.proofs == needAttempts {
		return
	}
	l.proofs++
	if p := (wire.PKT{Ref: ref, ID: rec.id}); r.expand(rec.flow, &p) {
		r.head = p.AppendProof(r.head[:0])
		r.Links.Send(now, from, r.head, nil)
	} else {
		l.hop.showing = false
	}
}

func (r *Router) receiveProof(now mono.Time, from *link.Neighbor, m wire.Message) {
	var p wire.PKT
	if !r.parse(&p, m) {
		return
	}
	i := r.findParked(from, p.Flow)
	if i < 0 || !p.Full {
		return
	}
	// The PKT may have come another way since, and those behind it are then ready too.
	if f := r.flows.Get(p.Flow); !r.unwanted(now, sender{neighbor: from}, f, &p) {
		r.verify(now, from, f, &p)
	}
	w := r.parked[i]
	before := len(w.messages)
	w.messages = slices.DeleteFunc(w.messages, func(m wire.Message) bool {
		done := !r.parse(&p, m) || r.process(now, sender{neighbor: from}, &p)
		if done {
			r.parkedQuota.Return(&from.Account.Parked)
		}
		return done
	})
	if len(w.messages) == 0 {
		r.parked = slices.Delete(r.parked, i, i+1)
	} else if len(w.messages) < before {
		w.askAt, w.attempts = now, 0
	}
}
