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
	// A survey waits censusTime for reports that are due, and goes on only while they come at most quietTime apart.
	censusTime = 4500 * time.Millisecond
	quietTime  = time.Second
	// The roll call gives the call a head start, so that few nodes take the detour through a released relay.
	headStart = 750 * time.Millisecond
	// rollCallTime covers its flood, and the spread of the answers.
	rollCallTime = answerSpread + time.Second
	// The flood may be lost. So it is repeated once, after rollCallRepeat, if a released node has not answered.
	rollCallRepeat = answerSpread + 200*time.Millisecond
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
	// unanswered has the released nodes from which an answer is due. The roll has been called rollCalls times, last at rollCallAt.
	unanswered map[wire.IDPrefix]bool
	rollCalls  int
	rollCallAt mono.Time
	// counted is how many had reported at countedAt, when that last rose.
	counted   int
	countedAt mono.Time
}

// Survey asks every node for its report, or joins this node's survey that is under way. If others would not answer
// so soon again, it gives the last result, with its age. Unless it fails, Advance calls done once, within 7.5 s.
func (t *Table) Survey(now mono.Time, done func(Result)) error {
	if t.census == nil {
		if t.latest.share(now, done) {
			return nil
		}
		if len(t.inquiries) >= maxInquiries {
			return ErrBusy
		}
		t.ownSurveys.Charge(now, withMargin(ratelimit.RollCalls), 1)
		t.census = &census{
			table: t, entries: map[wire.IDPrefix]*Entry{}, unanswered: map[wire.IDPrefix]bool{},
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
	if delete(c.unnamed, id); evidence > Named {
		delete(c.unanswered, id)
	}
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
		if l.Released && c.relays(e) && (known == nil || known.Evidence == Named) {
			c.unanswered[l.Neighbor] = true
		}
	}
}

// relays reports whether a node has passed the call on.
func (c *census) relays(e *Entry) bool {
	return !e.Leaf || e.Certificate.ID == c.table.cfg.Self.Certificate.ID
}

func (c *census) advance(now mono.Time, q *inquiry) (end, next mono.Time) {
	if len(c.reporters) > c.counted {
		c.counted, c.countedAt = len(c.reporters), now
	}
	end = max(q.since.Add(censusTime), c.countedAt.Add(quietTime))
	switch next = c.callRoll(now, q); {
	case next != mono.Never || len(c.unreported)+len(c.unnamed) > 0:
		return end, next
	case c.rollCalls > 0:
		return min(end, c.rollCallAt.Add(rollCallTime)), next
	}
	return now, next
}

// callRoll floods the roll call if that is due, and returns when to try again.
func (c *census) callRoll(now mono.Time, q *inquiry) mono.Time {
	switch first, second := q.since.Add(headStart), c.rollCallAt.Add(rollCallRepeat); {
	case len(c.unanswered) == 0 || c.rollCalls == 2:
	case c.rollCalls == 0 && now < first && len(c.unreported) > 0:
		return first
	case c.rollCalls == 1 && now < second:
		return second
	case !q.Node.Announce(now, q.call.AppendRollCall(nil)):
		return now.Add(rollCallRetry)
	default:
		c.rollCalls, c.rollCallAt = c.rollCalls+1, now
		return now.Add(rollCallRepeat)
	}
	return mono.Never
}

func (c *census) finish(now mono.Time) {
	t, result := c.table, c.result()
	t.census, t.latest = nil, latest{result: result, madeAt: now, until: t.ownSurveys.ReadyAt(withMargin(ratelimit.RollCalls), 1)}
	if t.latest.until <= now {
		t.latest = latest{}
	}
	for _, done := range c.done {
		done(result)
	}
}
