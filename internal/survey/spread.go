package survey

import (
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/link"
	"castor/internal/wire"
)

// A node broadcasts a survey's call, which also tells its neighbours that it has it. Then it unicasts the
// call to each that it has not heard from, until that one answers. A trace's call goes only to the flow's next hop.
const (
	// A broadcast waits at random, up to jitterEach and two frames for each neighbour on the air, so that theirs don't collide.
	jitterEach = 4 * time.Millisecond
	maxJitter  = 200 * time.Millisecond
	// It also waits waitPerCost times the excess cost of the link that brought it, so that the tree grows along good links.
	waitPerCost = 20
	maxCostWait = 60 * time.Millisecond

	// cablePatience is the least wait for an answer on a cable.
	cablePatience = 30 * time.Millisecond
	// A radio has tried several times before a frame is lost, and silence is more often a full channel. So the wait
	// there is that of radioPatience frames, and at least leastRadioPatience.
	radioPatience      = 120
	leastRadioPatience = 200 * time.Millisecond
	// Broadcasts collide, and a unicast to each neighbour that was missed would fill the channel. So while
	// any on the air is unheard, the broadcast is first repeated, up to maxBroadcasts times in all.
	maxBroadcasts = 3
	// maxCallGap leaves a poor link several tries.
	maxCallGap = 500 * time.Millisecond
	// callFor is how long a call is repeated. A radio repeats it only silentCalls times to a neighbour that seems to have left.
	callFor     = 4 * time.Second
	silentCalls = 4
)

func patience(n *link.Neighbor) time.Duration {
	if n.OnRadio() {
		return min(max(radioPatience*n.Airtime(), leastRadioPatience), maxPatience)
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
			jitter += jitterEach + 2*p.link.Airtime()
		}
	}
	return min(waitPerCost*from.Excess(), maxCostWait) + q.jitter(min(jitter, maxJitter))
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
	if q.rebroadcastAt <= now {
		q.rebroadcast(now)
	}
	next := min(q.announceAt, q.rebroadcastAt)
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
	if slices.ContainsFunc(q.peers, func(p *peer) bool { return !released(p.link) }) {
		q.broadcast(now)
	}
	for _, p := range q.peers {
		if p.awaited() && !p.link.OnRadio() {
			p.callAt = now.Add(patience(p.link))
		}
	}
}

// awaited reports whether the neighbour has yet to show that it has the call.
func (p *peer) awaited() bool { return !p.heard && !released(p.link) && !p.link.Gone() }

func (q *inquiry) broadcast(now mono.Time) {
	q.Links.Broadcast(now, q.call.Append(nil), nil)
	q.broadcasts++
	wait := maxPatience
	for _, p := range q.peers {
		if p.link.OnRadio() {
			wait = min(wait, patience(p.link)/2)
		}
	}
	q.rebroadcastAt = now.Add(wait + q.jitter(wait))
}

// rebroadcast turns to the neighbours on the air that are still unheard.
func (q *inquiry) rebroadcast(now mono.Time) {
	q.rebroadcastAt = mono.Never
	unheard := slices.DeleteFunc(slices.Clone(q.peers), func(p *peer) bool { return !p.awaited() || !p.link.OnRadio() })
	if len(unheard) > 0 && q.broadcasts < maxBroadcasts {
		q.broadcast(now)
		return
	}
	for _, p := range unheard {
		p.callAt = now.Add(q.jitter(min(patience(p.link), maxCallGap)))
	}
}

func (q *inquiry) jitter(most time.Duration) time.Duration {
	return time.Duration(q.Rand.Int64N(int64(most) + 1))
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
	p.callAt = now.Add(backOff(min(patience(p.link), maxCallGap)+p.link.Airtime(), p.calls))
	if p.calls++; p.calls > 1 && p.usable && q.reported && q.hop == nil {
		q.name(p)
	}
}
