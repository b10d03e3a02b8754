package link

import (
	"maps"
	"time"

	"castor/internal/base/mono"
)

const (
	// inquiryGather lets a run of news arrive before any is passed on.
	inquiryGather = 20 * time.Millisecond
	// A neighbour is asked quickInquiries times at inquiryGap, and then ever more rarely, up to maxInquiryGap.
	inquiryGap     = 250 * time.Millisecond
	quickInquiries = 12
	maxInquiryGap  = 32 * time.Second
)

// Inquiry times a question that is put to each neighbour until its answer is the right one.
type Inquiry struct {
	open map[*Neighbor]*question
	next mono.Time
}

type question struct {
	at    mono.Time
	tries int
}

func (q *question) gap() time.Duration {
	return min(inquiryGap<<min(max(q.tries-quickInquiries, 0), 8), maxInquiryGap)
}

// NewInquiry returns one that asks nobody yet.
func NewInquiry() *Inquiry { return &Inquiry{open: map[*Neighbor]*question{}, next: mono.Never} }

// Start asks a neighbour soon, and quickly again.
func (i *Inquiry) Start(now mono.Time, n *Neighbor) {
	q := i.question(n)
	q.tries = 0
	i.askBy(q, now.Add(inquiryGather))
}

// Continue makes sure that a neighbour is asked again, no sooner than its tries so far allow.
func (i *Inquiry) Continue(now mono.Time, n *Neighbor) {
	q := i.question(n)
	i.askBy(q, now.Add(q.gap()))
}

// Hasten makes the asking of every neighbour quick again.
func (i *Inquiry) Hasten(now mono.Time) {
	for _, q := range i.open {
		q.tries = 0
		i.askBy(q, now.Add(inquiryGap))
	}
}

// Stop ends the asking of a neighbour.
func (i *Inquiry) Stop(n *Neighbor) { delete(i.open, n) }

func (i *Inquiry) askBy(q *question, at mono.Time) { q.at, i.next = min(q.at, at), min(i.next, at) }

func (i *Inquiry) question(n *Neighbor) *question {
	if i.open[n] == nil {
		maps.DeleteFunc(i.open, func(old *Neighbor, _ *question) bool { return old.Gone() })
		i.open[n] = &question{at: mono.Never}
	}
	return i.open[n]
}

// Advance calls ask for those of the neighbours that are due, and returns the next deadline.
func (i *Inquiry) Advance(now mono.Time, neighbors []*Neighbor, ask func(*Neighbor)) mono.Time {
	if now < i.next {
		return i.next
	}
	i.next = mono.Never
	for _, n := range neighbors {
		q := i.open[n]
		if q == nil {
			continue
		}
		if now >= q.at {
			ask(n)
			q.tries++
			q.at = now.Add(q.gap())
		}
		i.next = min(i.next, q.at)
	}
	return i.next
}
