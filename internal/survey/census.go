package survey

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/ratelimit"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

const (
	// The roll call gives the call a head start, so that few nodes take the detour through a released relay.
	headStart = 750 * time.Millisecond
	// rollCallTime covers its flood, and the spread of the answers.
	rollCallTime = answerSpread + time.Second
	// rollCallRetry is the wait for the node's allowance of floods.
	rollCallRetry = 250 * time.Millisecond
)

// census gathers a survey's findings at its caller. It ends as soon as each node that a report names has reported too.
type census struct {
	table *Table
	done  []func(Result)

	// entries has the nodes whose certificate has come, and reporters those of them that have reported, in that order.
	entries   map[wire.IDPrefix]*Entry
	reporters []*Entry
	// unreported has the nodes from which a report is due, and unnamed those of which a certificate is.
	unreported, unnamed map[wire.IDPrefix]bool
	// rollCallDue is set once a released node is known of. rollCallAt is when the roll was called, or Never.
	rollCallDue bool
	rollCallAt  mono.Time
}

// Survey asks every node for its report, or joins this node's survey that is under way.
// Unless it fails, Advance calls done once, within 4.5 s.
func (t *Table) Survey(now mono.Time, done func(Result)) error {
	if t.census == nil {
		if len(t.cfg.Links.All()) > 0 && !t.ownSurveys.Take(now, ratelimit.RollCalls, 1) || len(t.inquiries) >= maxInquiries {
			return ErrBusy
		}
		t.census = &census{
			table: t, entries: map[wire.IDPrefix]*Entry{}, rollCallAt: mono.Never,
			unreported: map[wire.IDPrefix]bool{wire.PrefixOf(t.cfg.Self.Certificate.ID): true}, unnamed: map[wire.IDPrefix]bool{},
		}
		t.ask(now, wire.FlowID{}, t.census)
	}
	t.census.done = append(t.census.done, done)
	return nil
}

func (c *census) read(q *inquiry, f wire.Finding) {
	switch f.Kind() {
	case wire.FindingReport:
		if author, body := q.open(f); author != nil {
			c.readReport(author, body)
		}
	case wire.FindingCertificate:
		if member := c.table.member(f.Content()); member != nil {
			c.enter(member, Named)
		}
	case wire.FindingPresent:
		if p, err := f.Present(q.call.ID); err != nil {
			q.Counters.Drop(tally.Malformed)
		} else if member := c.table.authorOf(p); member != nil {
			c.enter(member, Answered)
		}
	default: // of a later version
	}
}

// enter takes a node's certificate. It returns nil if there is as good evidence of the node already.
func (c *census) enter(member *identity.Certificate, evidence Evidence) *Entry {
	id := wire.PrefixOf(member.ID)
	if known := c.entries[id]; known != nil && known.Evidence >= evidence {
		return nil
	}
	c.entries[id] = &Entry{Prefix: id, Certificate: member, Evidence: evidence}
	delete(c.unnamed, id)
	return c.entries[id]
}

func (c *census) readReport(author *identity.Certificate, body []byte) {
	report, err := wire.ParseNodeReport(body)
	if err != nil {
		c.table.cfg.Counters.Drop(tally.Malformed)
		return
	}
	e := c.enter(author, Reported)
	if e == nil {
		return
	}
	e.fill(report)
	c.reporters = append(c.reporters, e)
	delete(c.unreported, e.Prefix)
	for i := range e.links.Len() {
		l := e.links.At(i)
		known := c.entries[l.Neighbor]
		switch {
		case known != nil && known.Evidence == Reported:
		case c.relays(e) && !l.Released && !l.Declined:
			c.unreported[l.Neighbor] = true
		case known == nil:
			c.unnamed[l.Neighbor] = true
		}
		c.rollCallDue = c.rollCallDue || l.Released && c.relays(e)
	}
}

// relays reports whether a node has passed the call on.
func (c *census) relays(e *Entry) bool {
	return !e.Leaf || e.Certificate.ID == c.table.cfg.Self.Certificate.ID
}

func (c *census) advance(now mono.Time, q *inquiry) (end, next mono.Time) {
	if c.rollCallDue && c.rollCallAt == mono.Never {
		if at := q.since.Add(headStart); now < at && len(c.unreported) > 0 {
			return mono.Never, at
		}
		if !q.Node.Announce(now, q.call.AppendRollCall(nil)) {
			return mono.Never, now.Add(rollCallRetry)
		}
		c.rollCallAt = now
	}
	switch {
	case len(c.unreported)+len(c.unnamed) > 0:
		return mono.Never, mono.Never
	case c.rollCallDue:
		return c.rollCallAt.Add(rollCallTime), mono.Never
	}
	return now, mono.Never
}

func (c *census) finish(mono.Time) {
	c.table.census = nil
	result := c.result()
	for _, done := range c.done {
		done(result)
	}
}
