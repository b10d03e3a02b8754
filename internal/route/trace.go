package route

import (
	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/link"
	"castor/internal/ratelimit"
	"castor/internal/wire"
)

// Tracer records routing decisions. It must not call the node.
type Tracer interface {
	// Wants is asked before each step is put together, and should be quick.
	Wants(*Flow, Reason) bool
	Trace(Step)
}

// Step is one line of a flow's story.
type Step struct {
	Time mono.Time
	Flow *Flow
	// Seq is that of the PKT which the step is about, or which led to it.
	Seq wire.Seq
	Why Reason
	// Refusal is set if Why is Refused.
	Refusal ratelimit.Refusal
	// Neighbors are the names of those concerned, such as the next hops.
	Neighbors []string
}

// Log counts drops, and hands steps to a tracer. Without one, a step costs a comparison.
type Log struct {
	tracer   Tracer
	counters *tally.Counters
}

// NewLog returns a log. tracer may be nil.
func NewLog(tracer Tracer, counters *tally.Counters) *Log { return &Log{tracer, counters} }

// Drop counts a message or a PKT that goes no further.
func (l *Log) Drop(why tally.Reason) { l.counters.Drop(why) }

// Note records a step. n may be nil.
func (l *Log) Note(now mono.Time, p *PKT, why Reason, n *link.Neighbor) {
	if l.tracer != nil {
		l.note(now, p, why, n)
	}
}

func (l *Log) note(now mono.Time, p *PKT, why Reason, n *link.Neighbor) {
	if l.tracer.Wants(p.Flow, why) {
		step := Step{Time: now, Flow: p.Flow, Seq: p.Ref.Seq, Why: why}
		if n != nil {
			step.Neighbors = []string{n.Certificate.Name}
		}
		l.tracer.Trace(step)
	}
}

// Decided records where a PKT goes.
func (l *Log) Decided(now mono.Time, p *PKT, d *Decision) {
	if l.tracer == nil || !l.tracer.Wants(p.Flow, d.Why) {
		return
	}
	step := Step{Time: now, Flow: p.Flow, Seq: p.Ref.Seq, Why: d.Why}
	for _, h := range d.Hops {
		step.Neighbors = append(step.Neighbors, h.Next().Link.Certificate.Name)
	}
	l.tracer.Trace(step)
}

// Admits reports whether the limiter has admitted a PKT, and else counts and records why not.
func (l *Log) Admits(now mono.Time, p *PKT, answer ratelimit.Refusal) bool {
	if answer != ratelimit.Admitted {
		l.Drop(answer.Drop())
	}
	return l.Allows(now, p.Flow, p.Ref.Seq, answer)
}

// Allows is Admits for a wish whose refusal drops nothing, such as a source's for a flood.
func (l *Log) Allows(now mono.Time, f *Flow, seq wire.Seq, answer ratelimit.Refusal) bool {
	if answer != ratelimit.Admitted && l.tracer != nil && l.tracer.Wants(f, Refused) {
		l.tracer.Trace(Step{Time: now, Flow: f, Seq: seq, Why: Refused, Refusal: answer})
	}
	return answer == ratelimit.Admitted
}

// NoSeq is the Seq of a step that comes before its PKT has a number.
const NoSeq = ^wire.Seq(0)
