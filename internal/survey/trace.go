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
	// A trace waits up to maxTurnWait until others would answer it.
	maxTurnWait = 1200 * time.Millisecond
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

	// probes counts those that were sent, and waiting is set until the last has its result.
	probes     int
	waiting    bool
	probeUntil mono.Time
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
	rate := withMargin(ratelimit.Traces)
	turn := max(t.ownTraces.ReadyAt(rate, 1), now+1)
	if turn.Sub(now) > maxTurnWait || len(t.inquiries) >= maxInquiries {
		return ErrBusy
	}
	t.ownTraces.Charge(now, rate, 1)
	tr := &tracing{table: t, target: target, done: done, since: now, reports: map[identity.ID]hopReport{}}
	t.probing.Set(&tr.timer, turn, tr)
	return nil
}

// wake sends the next probe, or stops waiting for the last.
func (tr *tracing) wake(now mono.Time) {
	if tr.waiting {
		tr.follow(now) // without a flow, it waits for the probe's lookup
		return
	}
	if tr.probes == 0 {
		tr.probeUntil = now.Add(probeTime)
	}
	tr.probes, tr.waiting = tr.probes+1, true
	tr.table.probing.Set(&tr.timer, max(tr.probeUntil, now+1), tr)
	tr.table.cfg.Node.Probe(now, tr.target, tr.settle)
}

func (tr *tracing) settle(result resolve.ProbeResult) {
	now := result.At
	if tr.waiting = false; result.Err == nil || !tr.answered {
		tr.probe, tr.answered = result, result.Err == nil
	}
	switch {
	case tr.destination != nil:
	case result.Err == nil && tr.probes < traceProbes && now < tr.probeUntil:
		tr.table.probing.Set(&tr.timer, now+1, tr)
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
