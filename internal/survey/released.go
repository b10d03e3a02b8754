package survey

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/forward"
	"castor/internal/link"
	"castor/internal/wire"
)

// A released node skips a call, but floods a roll call on, answers it, and passes others' answers back unread. So a
// caller that learns of such a node also floods a roll call that holds its call. A node that gets the call only that
// way spreads it as usual, and sends all findings back in the guise of answers.
const (
	// gatherTime lets findings share an answer.
	gatherTime = 50 * time.Millisecond
	// Nothing acknowledges an answer, so it is sent several times, answerGap apart. A radio has retries of its own.
	cableCopies, radioCopies = 10, 3
	answerGap                = 150 * time.Millisecond
)

// released reports whether a neighbour knows only roll calls.
func released(n *link.Neighbor) bool { return !n.Gone() && n.Features()&wire.FeatureSurveys == 0 }

// detour is the way back through a released relay.
type detour struct {
	relay  *link.Neighbor
	sendAt mono.Time
	// sent counts the answers, of which the relay passes on maxAnswers.
	sent    int
	repeats []repeat
}

type repeat struct {
	answer wire.Message
	due    mono.Time
	copies int
}

// Hear takes an announcement, of which only a roll call matters here.
func (t *Table) Hear(now mono.Time, a *forward.Arrival) {
	call, survey, err := wire.ParseRollCall(a.Certificate, a.Payload)
	switch {
	case err != nil:
	case !survey || t.cfg.RollCallsOnly:
		t.roll.hear(now, call.ID, a)
	case released(a.From) && t.find(call.ID) == nil: // any other neighbour sends the call itself
		if q := t.join(now, a.From, call); q != nil {
			q.detour = &detour{relay: a.From}
		}
	}
}

func (t *Table) handlePresent(now mono.Time, from *link.Neighbor, m wire.Message) error {
	p, err := wire.ParsePresent(m)
	if err != nil {
		return err
	}
	q := t.wake(now, p.Call)
	switch enclosure, encloses := p.Enclosure(); {
	case q == nil:
		t.roll.relay(now, from, p, m)
	case !q.relays():
	case encloses:
		for f := range enclosure.Findings() {
			q.take(from.Account, f)
		}
	default:
		q.take(from.Account, p.AppendFinding(nil))
	}
	return nil
}

// passBack is inquiry.passBack for a node whose only way is the detour.
func (d *detour) passBack(now mono.Time, q *inquiry) mono.Time {
	if now >= d.sendAt && q.waiting.Len() > 0 {
		d.sendAt = now.Add(gatherTime)
		d.enclose(now, q)
	}
	// Repeats leave half of what the relay passes on to new answers.
	for len(d.repeats) > 0 && d.repeats[0].due <= now {
		r := d.repeats[0]
		if d.repeats = d.repeats[1:]; d.sent < maxAnswers/2 {
			d.send(now, q, r.answer, r.copies)
		}
	}
	next := mono.Never
	if len(d.repeats) > 0 {
		next = d.repeats[0].due
	}
	if q.waiting.Len() > 0 {
		next = min(next, d.sendAt)
	}
	return next
}

// enclose sends as many findings as the pace allows. One that is too large for an answer is lost.
func (d *detour) enclose(now mono.Time, q *inquiry) {
	var enclosure wire.Enclosure
	flush := func() {
		if len(enclosure) > 0 {
			d.send(now, q, wire.Present{Call: q.call.ID, Certificate: enclosure}.Append(nil), d.copies())
		}
	}
	for f, _ := q.dequeue(now); f != nil; f, _ = q.dequeue(now) {
		if f.Kind() == wire.FindingPresent {
			if p, err := f.Present(q.call.ID); err == nil {
				d.send(now, q, p.Append(nil), d.copies())
			}
		} else if fuller, fits := enclosure.With(f); fits {
			enclosure = fuller
		} else {
			flush()
			enclosure, _ = enclosure[:0].With(f)
		}
	}
	flush()
}

func (d *detour) copies() int {
	if d.relay.OnRadio() {
		return radioCopies
	}
	return cableCopies
}

func (d *detour) send(now mono.Time, q *inquiry, answer wire.Message, copies int) {
	if d.sent == maxAnswers {
		return
	}
	q.Links.Send(now, d.relay, answer, nil)
	if d.sent++; copies > 1 {
		d.repeats = append(d.repeats, repeat{answer, now.Add(answerGap), copies - 1})
	}
}
