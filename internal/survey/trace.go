package survey

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/ratelimit"
	"castor/internal/resolve"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

const (
	// A trace first sends traceProbes, one after the other, for up to probeTime. They are real traffic, so the flow
	// finds its route if it has none, and each node can say whether they came.
	traceProbes = 4
	probeTime   = 2 * time.Second
	// followTime is how long the hops have to report, and traceTime bounds the whole, with a slow lookup.
	followTime = 3500 * time.Millisecond
	traceTime  = 7500 * time.Millisecond
)

// tracing is a trace at its caller.
type tracing struct {
	timer  mono.Timer
	table  *Table
	target string
	done   func(Trace)
	since  mono.Time

	probes int
	// probe is the latest that was answered, or else the latest.
	probe    resolve.ProbeResult
	answered bool

	// destination is set once the flow is being followed.
	destination *identity.Certificate
	reports     map[identity.ID]hopReport
}

type hopReport struct {
	wire.HopReport
	// next is nil if there is no next hop.
	next *identity.Certificate
}

// Trace follows this node's traffic to the node with a name or address. Unless it fails, Advance calls done once, within 7.5 s.
func (t *Table) Trace(now mono.Time, target string, done func(Trace)) error {
	if !t.ownTraces.Take(now, ratelimit.Traces, 1) || len(t.inquiries) >= maxInquiries {
		return ErrBusy
	}
	tr := &tracing{table: t, target: target, done: done, since: now, reports: map[identity.ID]hopReport{}}
	t.probing.Set(&tr.timer, now.Add(probeTime), tr)
	tr.sendProbe(now)
	return nil
}

func (tr *tracing) sendProbe(now mono.Time) {
	tr.probes++
	tr.table.cfg.Node.Probe(now, tr.target, func(result resolve.ProbeResult) { tr.settle(result.At, result) })
}

func (tr *tracing) settle(now mono.Time, result resolve.ProbeResult) {
	if result.Err == nil || !tr.answered {
		tr.probe, tr.answered = result, result.Err == nil
	}
	switch {
	case tr.destination != nil:
	case result.Err == nil && tr.probes < traceProbes && tr.timer.Running():
		tr.sendProbe(now)
	case !tr.follow(now):
		tr.finish(now)
	}
}

// follow sends the call along the flow, and reports whether there is one.
func (tr *tracing) follow(now mono.Time) bool {
	var flow wire.FlowID
	tr.table.probing.Stop(&tr.timer)
	if tr.destination, flow = tr.table.cfg.Node.FlowTo(tr.target); tr.destination != nil {
		tr.table.ask(now, flow, tr)
	}
	return tr.destination != nil
}

func (tr *tracing) read(q *inquiry, f wire.Finding) {
	if f.Kind() != wire.FindingReport {
		return
	}
	author, body := q.open(f)
	if author == nil {
		return
	}
	report, err := wire.ParseHopReport(body)
	if err != nil {
		q.Counters.Drop(tally.Malformed)
		return
	}
	tr.reports[author.ID] = hopReport{report, tr.table.member(report.Next)}
}

func (tr *tracing) advance(now mono.Time, q *inquiry) (end, next mono.Time) {
	if _, end := tr.walk(); end != Unreported {
		return now, mono.Never
	}
	return min(q.since.Add(followTime), tr.since.Add(traceTime)), mono.Never
}

func (tr *tracing) finish(mono.Time) { tr.done(tr.result()) }
