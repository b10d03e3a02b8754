package survey

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/link"
	"castor/internal/wire"
)

// A node broadcasts a survey's call once, which also tells its neighbours that it has it. Then it unicasts the
// call to each that it has not heard from, until that one answers. A trace's call goes only to the flow's next hop.
const (
	// A broadcast waits at random, up to jitterEach for each neighbour on the air, so that theirs don't collide.
	jitterEach = 8 * time.Millisecond
	maxJitter  = 120 * time.Millisecond
	// It also waits waitPerCost times the excess cost of the link that brought it, so that the tree grows along good links.
	waitPerCost = 20
	maxCostWait = 60 * time.Millisecond

	// These are the least waits for an answer. A radio has tried several times before a frame is lost, and its queue may be long.
	cablePatience = 30 * time.Millisecond
	radioPatience = 250 * time.Millisecond
	// callFor is how long a call is repeated. A radio repeats it only silentCalls times to a neighbour that seems to have left.
	callFor     = 3 * time.Second
	silentCalls = 2
)

func patience(n *link.Neighbor) time.Duration {
	if n.OnRadio() {
		return radioPatience
	}
	return cablePatience
}

// backOff lengthens a wait only slowly, since a poor link is a likelier cause of silence than a full one.
func backOff(wait time.Duration, failures int) time.Duration {
	return wait + wait*time.Duration(failures)/8
}

func (q *inquiry) holdBack(from *link.Neighbor) time.Duration {
	if q.call.Traces() {
		return 0
	}
	var jitter time.Duration
	for _, p := range q.peers {
		if p.link.OnRadio() {
			jitter += jitterEach
		}
	}
	return min(waitPerCost*from.Excess(), maxCostWait) + time.Duration(q.Rand.Int64N(int64(min(jitter, maxJitter))+1))
}

func (t *Table) handleCall(now mono.Time, from *link.Neighbor, broadcast bool, m wire.Message) error {
	call, err := wire.ParseCall(m)
	if err != nil {
		return err
	}
	q := t.find(call.ID)
	if q == nil {
		q = t.join(now, from, call)
	}
	switch {
	case q != nil && !q.over:
		p := q.peerOf(now, from)
		p.hear(call.Way)
		p.owed, q.due = p.owed || !broadcast, now
	case !broadcast: // or the neighbour would go on asking
		t.cfg.Links.Send(now, from, wire.Tally{Call: call.ID, Declined: q == nil, Way: wire.NoWay}.Append(nil), nil)
	}
	return nil
}

// hear notes that the neighbour has the call.
func (p *peer) hear(way wire.Way) {
	p.heard, p.way, p.callAt = true, min(p.way, way), mono.Never
}

// spread passes the call on, and returns when there is more to do for that.
func (q *inquiry) spread(now mono.Time) mono.Time {
	if q.announceAt <= now {
		q.announce(now)
	}
	next := q.announceAt
	for _, p := range q.peers {
		if p.callAt <= now {
			q.unicastCall(now, p)
		}
		next = min(next, p.callAt)
	}
	return next
}

// announce fixes this node's way. Findings only ever go to a neighbour with a lesser one, and so in no loop.
func (q *inquiry) announce(now mono.Time) {
	q.announceAt, q.call.Way = mono.Never, q.cheapestWay()
	if !q.relays() {
		return
	}
	if q.hop != nil {
		if p := q.hop.next; p != nil && !released(p.link) {
			p.callAt = now
		}
		return
	}
	anyone := false
	for _, p := range q.peers {
		if anyone = anyone || !released(p.link); !released(p.link) && !p.heard {
			p.callAt = now.Add(patience(p.link))
		}
	}
	if anyone {
		q.Links.Broadcast(now, q.call.Append(nil), nil)
	}
}

func (q *inquiry) cheapestWay() wire.Way {
	way := wire.NoWay - 1
	if q.reader != nil {
		return 0
	} else if q.detour != nil {
		way = wire.ReleasedWay
	}
	for _, p := range q.peers {
		way = min(way, p.way.Plus(p.link.Cost()))
	}
	return way
}

// unicastCall tries even a link that has fallen silent: a poor one does that now and then.
func (q *inquiry) unicastCall(now mono.Time, p *peer) {
	p.callAt = mono.Never
	if p.link.Gone() || now.Sub(q.since) > callFor || p.link.OnRadio() && !p.link.Usable(now) && p.calls >= silentCalls {
		return
	}
	q.Links.Send(now, p.link, q.call.Append(nil), nil)
	p.callAt = now.Add(backOff(patience(p.link)+p.link.Airtime(), p.calls))
	p.calls++
}
