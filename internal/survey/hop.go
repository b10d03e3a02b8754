package survey

import (
	"math"
	"time"

	"castor/internal/base/mono"
	"castor/internal/forward"
	"castor/internal/link"
	"castor/internal/wire"
)

// Each node on a traced path times the link to its next hop with echoes. They also show the link's loss, which an idle one hardly knows.
const (
	echoCount = 32
	// Echoes are echoSpacing times the link's airtime apart, within these bounds.
	echoSpacing               = 16
	leastEchoGap, mostEchoGap = 10 * time.Millisecond, 30 * time.Millisecond
	// echoWait is how long the last reply may take, beyond twice the mean.
	echoWait = 250 * time.Millisecond
	// hopPatience is how long a next hop has to acknowledge the call.
	hopPatience = 1500 * time.Millisecond
)

// hop is this node's part in a trace.
type hop struct {
	passage forward.Passage
	// next is nil if the flow has no next hop here.
	next *peer

	sentAt   []mono.Time
	answered wire.Numbers
	replies  int
	total    time.Duration
}

func newHop(now mono.Time, q *inquiry) *hop {
	h := &hop{passage: q.Node.Passage(q.call.ID.Caller, q.call.Flow)}
	if h.passage.Next != nil {
		h.next = q.peerOf(now, h.passage.Next)
	}
	return h
}

func (t *Table) handleEcho(now mono.Time, from *link.Neighbor, m wire.Message) error {
	e, err := wire.ParseEcho(m)
	if err != nil {
		return err
	}
	q := t.wake(now, e.Call)
	if q == nil || q.hop == nil {
		return nil
	}
	switch p, h, number := q.peerOf(now, from), q.hop, uint16(e.Number); {
	case !e.Reply && p.echoes < 2*echoCount: // a link may repeat a frame
		p.echoes, e.Reply = p.echoes+1, true
		q.Links.Send(now, from, e.Append(nil), nil)
	case e.Reply && p == h.next && int(number) < len(h.sentAt) && !h.answered.Has(number):
		h.answered, h.replies, h.total = h.answered.With(number), h.replies+1, h.total+now.Sub(h.sentAt[number])
	}
	return nil
}

// report is inquiry.report for a trace.
func (h *hop) report(now mono.Time, q *inquiry) mono.Time {
	if until := h.measure(now, q); until > now {
		return until
	}
	r := wire.HopReport{SincePKT: q.since.Sub(h.passage.PKTAt), SinceUnicast: q.since.Sub(h.passage.UnicastAt), SinceACK: q.since.Sub(h.passage.ACKAt)}
	if p := h.next; p != nil {
		r.Next, r.Link, r.Delay = p.link.Certificate.Bytes(), q.describeLink(now, p), h.mean()
		if r.Silent = !p.heard && (!released(p.link) || !p.link.Usable(now)); len(h.sentAt) > 0 {
			// An echo crosses the link twice. Where the link has sent frames again, its own count is the higher.
			r.Link.Loss = max(r.Link.Loss, 1-math.Sqrt(float64(h.replies)/float64(len(h.sentAt))))
			r.Link.Quality = max(r.Link.Quality, link.QualityOf(0, r.Link.Loss))
		}
	}
	q.reported = true
	q.submit(r.Append(nil))
	return mono.Never
}

// measure sends the echo that is due, and returns until when the report must wait.
func (h *hop) measure(now mono.Time, q *inquiry) mono.Time {
	p := h.next
	switch {
	case p == nil || p.declined || released(p.link) || p.link.Gone() || h.replies == echoCount:
		return now
	case !p.heard:
		return q.since.Add(hopPatience)
	}
	gap, sent := min(max(echoSpacing*p.link.Airtime(), leastEchoGap), mostEchoGap), len(h.sentAt)
	if sent == 0 || sent < echoCount && now >= h.sentAt[sent-1].Add(gap) {
		q.Links.Send(now, p.link, wire.Echo{Call: q.call.ID, Number: uint8(sent)}.Append(nil), nil)
		h.sentAt, sent = append(h.sentAt, now), sent+1
	}
	if sent == echoCount {
		gap = echoWait + 2*h.mean()
	}
	return h.sentAt[sent-1].Add(gap)
}

func (h *hop) mean() time.Duration { return h.total / time.Duration(max(h.replies, 1)) }
