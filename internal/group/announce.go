package group

import (
	"maps"
	"net/netip"
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/base/smallsort"
	"castor/internal/base/tally"
	"castor/internal/ratelimit"
	"castor/internal/session"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// A node floods a report when it joins, for the sources that are already sending. A source
// floods queries, for the members that joined earlier. So an idle group costs no floods.
const (
	// A join is announced reportCount times, reportGap apart, as floods can be lost.
	reportCount = 2
	reportGap   = time.Second
	// announceWithin lets the groups of one program share a flood.
	announceWithin = 30 * time.Millisecond
	// maxAnnounced keeps a flood small enough to be charged the least.
	maxAnnounced = 480
	retryGap     = 250 * time.Millisecond
)

// announceRate leaves at least half of a node's floods to its lookups.
var announceRate = ratelimit.Rate{Every: 2 * time.Second, Burst: 8}

func (t *Table) report(now mono.Time, i *interest) {
	if i.reports == 0 {
		t.unreported = append(t.unreported, i)
	}
	i.reports, i.reportAt = reportCount, now
	t.announceAt = min(t.announceAt, t.soon(now, announceWithin))
}

func (t *Table) ask(now mono.Time, g *outgroup) {
	if len(t.asking) == 0 {
		t.turn = ratelimit.NewTurn(now, t.rand, g.queries)
	}
	if !slices.Contains(t.asking, g) {
		t.asking = append(t.asking, g)
		t.announceAt = min(t.announceAt, t.soon(now, announceWithin))
	}
}

// Rejoin repeats all reports and queries, for a node that had no neighbour to hear them.
func (t *Table) Rejoin(now mono.Time) {
	for _, group := range smallsort.Sorted(maps.Keys(t.joined), netip.Addr.Compare) {
		t.report(now, t.joined[group])
	}
	if len(t.asking) > 0 {
		t.announceAt = min(t.announceAt, t.soon(now, announceWithin))
	}
	for g := range t.sending.Values() {
		g.queries, g.queryAt = 0, now
		t.tending.Set(&g.timer, now, g)
	}
}

// announce floods what is due of reports and queries.
func (t *Table) announce(now mono.Time) {
	t.announceAt = mono.Never
	if len(t.links.All()) == 0 {
		return // Rejoin starts over
	}
	t.announceReports(now)
	t.announceQueries(now)
	for _, i := range t.unreported {
		t.announceAt = min(t.announceAt, i.reportAt)
	}
	if len(t.asking) > 0 {
		t.announceAt = min(t.announceAt, t.limiter.TurnAt(t.turn))
	}
	t.announceAt = max(t.announceAt, now.Add(retryGap), t.announcements.ReadyAt(announceRate, 1))
}

func (t *Table) flood(now mono.Time, payload []byte, thorough bool) bool {
	return t.announcements.Has(now, announceRate, 1) && t.announcer.Announce(now, payload, thorough) &&
		t.announcements.Take(now, announceRate, 1)
}

func (t *Table) announceReports(now mono.Time) {
	payload := []byte{byte(wire.PayloadReport)}
	var due []*interest
	for _, i := range t.unreported {
		if i.reportAt <= now && len(payload) < maxAnnounced {
			due, payload = append(due, i), wire.Report{Group: i.group, Joined: true, Age: now.Sub(i.since)}.Append(payload)
		}
	}
	if len(due) == 0 || !t.flood(now, payload, false) {
		return
	}
	for _, i := range due {
		i.reports, i.reportAt = i.reports-1, now.Add(reportGap)
	}
	t.unreported = slices.DeleteFunc(t.unreported, func(i *interest) bool { return i.reports == 0 })
}

// announceQueries floods a query once it has its turn. Each makes all members answer, so the
// many sources of one group would else fill the channel with handshakes.
func (t *Table) announceQueries(now mono.Time) {
	if now < t.limiter.TurnAt(t.turn) {
		return
	}
	payload, count := []byte{byte(wire.PayloadQuery)}, 0
	for ; count < len(t.asking) && len(payload) < maxAnnounced; count++ {
		g := t.asking[count]
		payload = wire.Query{Group: g.group, Key: g.currentKeyID()}.Append(payload)
	}
	// An attacker may get relays to suppress a flood, so every third query is thorough: every relay repeats it.
	if count == 0 || !t.flood(now, payload, t.asking[0].queries%3 == 2) {
		return
	}
	for _, g := range t.asking[:count] {
		g.queried(now)
		t.tending.Set(&g.timer, now+1, g)
	}
	t.asking = slices.Delete(t.asking, 0, count)
}

// hearQueries answers for the groups in which the source doesn't know this node.
// A node that holds the queried key is known, as the key changes whenever a member is dropped.
func (t *Table) hearQueries(now mono.Time, a session.Arrival, content []byte) {
	queries, err := wire.ParseQueries(content)
	if err != nil {
		t.counters.Drop(tally.BadPayload)
	}
	queries = slices.DeleteFunc(queries, func(q wire.Query) bool {
		return !t.wants(q.Group, a.Certificate) || t.sources.Get(a.SourceID).key(q.Key) != nil
	})
	if len(queries) == 0 || !t.afford(now, a) {
		return
	}
	s := t.sourceOf(now, a.Certificate)
	for _, q := range queries {
		t.owe(now, s, q)
	}
}

func (t *Table) hearReports(now mono.Time, a session.Arrival, content []byte) {
	reports, err := wire.ParseReports(content)
	if err != nil {
		t.counters.Drop(tally.BadPayload)
	}
	// Anyone can replay a flood, so only a session can say that a member has left.
	reports = slices.DeleteFunc(reports, func(r wire.Report) bool {
		g := t.sending.Get(r.Group)
		return !r.Joined || g == nil || g.member(a.SourceID) != nil && !t.floods(g)
	})
	if len(reports) > 0 && t.afford(now, a) {
		t.enrol(now, a.Certificate, reports)
	}
}

// HandleReport takes a member's sealed report.
func (t *Table) HandleReport(now mono.Time, from *identity.Certificate, content []byte) {
	reports, err := wire.ParseReports(content)
	if err != nil {
		t.counters.Drop(tally.BadPayload)
	}
	t.enrol(now, from, reports)
}

// afford charges an announcement for the handshake that it may cause.
func (t *Table) afford(now mono.Time, a session.Arrival) bool {
	ok := a.AffordHandshake(now)
	if !ok {
		t.counters.Drop(tally.OverBudget)
	}
	return ok
}
