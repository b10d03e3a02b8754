package survey

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/estimator"
	"castor/internal/link"
	"castor/internal/wire"
)

const (
	// inquiryTime is how long a node takes part, and the longest that a caller waits.
	inquiryTime = 7500 * time.Millisecond
	// An inquiry is remembered until every neighbour has stopped repeating its call.
	rememberFor = 2 * inquiryTime
)

// inquiry is this node's part in one survey or trace.
type inquiry struct {
	*Config
	table *Table
	// call has this node's way, which is NoWay until it has passed the call on.
	call  wire.Call
	since mono.Time
	// due is when there is next something to do. Once the inquiry is over, that is to forget it.
	due  mono.Time
	over bool

	peers []*peer
	// announceAt is when the call is passed on, or Never once it has been.
	announceAt mono.Time
	// rebroadcastAt follows each of the broadcasts.
	rebroadcastAt mono.Time
	broadcasts    int
	reported      bool
	// hop is set in a trace.
	hop *hop

	collection
	// reader is set at the caller, and detour where the call came through a released relay.
	reader reader
	detour *detour
}

// reader takes the findings at the caller.
type reader interface {
	read(q *inquiry, f wire.Finding)
	// advance returns when the inquiry is to end, unless more findings come, and when else the reader has something to do.
	advance(now mono.Time, q *inquiry) (end, next mono.Time)
	// finish hands over the result.
	finish(now mono.Time)
}

// peer is what an inquiry knows of one link.
type peer struct {
	link *link.Neighbor
	// usable is whether the link was, when the inquiry began.
	usable bool
	// heard is set once the neighbour is known to have the call.
	heard, declined bool
	way             wire.Way
	// callAt is when the call is next unicast to it, or Never. calls counts those unicasts.
	callAt mono.Time
	calls  int
	// named is set once its certificate has been sent to the caller.
	named bool

	// arrived is its findings, and owed is set while it is due a tally.
	arrived wire.Numbers
	owed    bool
	// leadsBack is set once findings are known to come here from it.
	leadsBack bool
	// timeouts counts the rounds in a row in which it has acknowledged none of this node's findings.
	timeouts  int
	roundTrip estimator.RoundTrip
	// echoes counts those of its requests that were answered.
	echoes int
}

func (t *Table) open(now mono.Time, call wire.Call) *inquiry {
	call.Way = wire.NoWay
	q := &inquiry{Config: &t.cfg, table: t, call: call, since: now, due: now, announceAt: now, rebroadcastAt: mono.Never, collection: newCollection()}
	if call.Traces() {
		q.hop = newHop(now, q)
	} else {
		for _, n := range t.cfg.Links.All() {
			q.peers = append(q.peers, newPeer(now, n))
		}
	}
	t.inquiries = append(t.inquiries, q)
	return q
}

func newPeer(now mono.Time, n *link.Neighbor) *peer {
	return &peer{link: n, usable: n.Usable(now), way: wire.NoWay, callAt: mono.Never}
}

func (q *inquiry) peerOf(now mono.Time, n *link.Neighbor) *peer {
	for _, p := range q.peers {
		if p.link == n {
			return p
		}
	}
	q.peers = append(q.peers, newPeer(now, n))
	return q.peers[len(q.peers)-1]
}

// relays reports whether this node passes the call on, and others' findings back.
func (q *inquiry) relays() bool { return q.reader != nil || !q.Node.Leaf() }

func (q *inquiry) advance(now mono.Time) {
	end := q.since.Add(inquiryTime)
	q.due = min(q.spread(now), q.report(now), q.passBack(now))
	q.sendTallies(now)
	if q.reader != nil {
		wanted, next := q.reader.advance(now, q)
		end, q.due = min(end, wanted), min(q.due, next)
	}
	if q.due = min(q.due, end); end > now {
		return
	}
	reader := q.reader
	*q = inquiry{call: wire.Call{ID: q.call.ID}, over: true, due: q.since.Add(rememberFor)}
	if reader != nil {
		reader.finish(now)
	}
}
