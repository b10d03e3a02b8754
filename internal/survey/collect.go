package survey

import (
	"bytes"
	"crypto/sha256"
	"slices"
	"time"

	"castor/internal/base/fair"
	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/estimator"
	"castor/internal/link"
	"castor/internal/ratelimit"
	"castor/internal/wire"
)

// A relay neither opens nor verifies a finding. It passes them on at a fixed pace, at which its neighbours take
// turns. So whatever one member sends, the findings of the others get through, and no link carries more than that pace.
const (
	// A finding weighs its size, and at least leastWeight, which bounds their number too.
	leastWeight = 384
	// room is what one inquiry takes in. A neighbour may fill half of what is left, which takes it over 5 s at the pace.
	room = 768 << 10
	// These are the bytes that may await their tally. A radio is given more only when half of them have had it, or all
	// if its link is slow. So findings share frames and tallies, and a full channel slows them down.
	cableWindow = 8 * 1400
	radioWindow = 2400
	// slowRadio is the airtime from which a link is slow: that of about 2 Mbit/s.
	slowRadio = 3 * time.Millisecond
	// typicalFrame is the size of which a link's airtime speaks.
	typicalFrame = 600
	maxPatience  = time.Second
	// After parentTimeouts rounds without a tally, another neighbour is tried.
	parentTimeouts = 4
)

// pace has a token for each byte of weight: 64 kB a second.
var pace = ratelimit.Rate{Every: 16 * time.Microsecond, Burst: 32 << 10}

// collection is the findings on their way through this node.
type collection struct {
	// seen has the digest of each, so that a copy goes no further.
	seen map[digest]bool
	// diverted has those that were sent to a neighbour no nearer the caller.
	diverted map[digest]*peer
	// taken is the weight that each neighbour has brought, and free what is left of room.
	taken map[*ratelimit.Account]int
	free  int

	// waiting has this node's own findings under nil.
	waiting  fair.Queue[*ratelimit.Account, wire.Finding]
	paced    ratelimit.Bucket
	numbered uint16
	inFlight []*flight
}

// flight is a finding that awaits its tally.
type flight struct {
	wire.NumberedFinding
	firstAt, retryAt mono.Time
	repeated         bool
	// sentTo is those whose tally counts for it.
	sentTo []*peer
}

func newCollection() collection {
	return collection{seen: map[digest]bool{}, diverted: map[digest]*peer{}, taken: map[*ratelimit.Account]int{}, free: room}
}

type digest [12]byte

func digestOf(f wire.Finding) digest {
	sum := sha256.Sum256(f)
	return digest(sum[:])
}

func weight(f wire.Finding) int { return max(len(f), leastWeight) }

func (t *Table) handleFinding(now mono.Time, from *link.Neighbor, m wire.Message) error {
	f, err := wire.ParseNumberedFinding(m)
	if err != nil {
		return err
	}
	if q := t.wake(now, f.Call); q != nil && q.relays() {
		p := q.peerOf(now, from)
		p.hear(wire.NoWay)
		if p.owed = true; !p.arrived.Has(f.Number) {
			p.arrived = p.arrived.With(f.Number)
			p.leadsBack = true
			q.noteReturn(f.Finding)
			q.take(from.Account, f.Finding)
		}
	}
	return nil
}

// noteReturn lets a report pass a relay twice, as one must that was diverted into a loop. The diversion that caused it ends.
func (q *inquiry) noteReturn(f wire.Finding) {
	digest := digestOf(f)
	if to := q.diverted[digest]; to != nil {
		to.leadsBack = true
	}
	if q.reader == nil && f.Kind() == wire.FindingReport {
		delete(q.seen, digest)
	}
}

// take reads a finding at the caller, and elsewhere queues it. from is nil for one of this node's own.
func (q *inquiry) take(from *ratelimit.Account, f wire.Finding) {
	digest := digestOf(f)
	switch {
	case q.seen[digest]:
		return
	case from != nil && q.taken[from]+weight(f) > q.free:
		q.Counters.Drop(tally.TableFull)
		return
	}
	q.seen[digest], q.taken[from], q.free = true, q.taken[from]+weight(f), q.free-weight(f)
	if q.reader != nil {
		q.reader.read(q, f)
	} else {
		q.waiting.Push(from, weight(f), bytes.Clone(f))
	}
}

func (q *inquiry) sendTallies(now mono.Time) {
	for _, p := range q.peers {
		if !p.owed {
			continue
		}
		t := wire.Tally{Call: q.call.ID, Way: q.call.Way, Arrived: p.arrived}
		if p.owed = false; !q.relays() {
			t.Way = wire.NoWay
		}
		q.Links.Send(now, p.link, t.Append(nil), nil)
	}
}

func (t *Table) handleTally(now mono.Time, from *link.Neighbor, m wire.Message) error {
	told, err := wire.ParseTally(m)
	if err != nil {
		return err
	}
	q := t.wake(now, told.Call)
	if q == nil {
		return nil
	}
	p := q.peerOf(now, from)
	p.hear(told.Way)
	p.declined = told.Declined
	q.inFlight = slices.DeleteFunc(q.inFlight, func(f *flight) bool {
		if !told.Arrived.Has(f.Number) || !slices.Contains(f.sentTo, p) {
			return false
		}
		// A repeat's round trip is unclear, but without any sample a slow link would get everything twice.
		if p.timeouts = 0; !f.repeated || p.roundTrip.Smoothed() == 0 {
			p.roundTrip.Add(max(now.Sub(f.firstAt), 1))
		}
		return true
	})
	return nil
}

// parent returns the neighbour that is to get the findings, or nil.
func (q *inquiry) parent(now mono.Time) (best *peer) {
	var bestRank [3]int64
	for _, p := range q.peers {
		if rank, fit := q.rankAsParent(now, p); fit && (best == nil || slices.Compare(rank[:], bestRank[:]) < 0) {
			best, bestRank = p, rank
		}
	}
	return best
}

// rankAsParent prefers a neighbour nearer the caller, as that leads to no loop. Only where the radio
// fails to reach any of those is another fit, unless it is known to lead back here.
func (q *inquiry) rankAsParent(now mono.Time, p *peer) (rank [3]int64, fit bool) {
	const nearer, farther, broken = 0, 1, 2
	isBroken, isNearer := p.link.OnRadio() && !p.link.Usable(now), p.way < q.call.Way
	rank = [3]int64{nearer, int64(p.timeouts / parentTimeouts), int64(p.way.Plus(p.link.Cost()))}
	if isBroken {
		rank[0] = broken
	} else if !isNearer {
		rank[0] = farther
	}
	return rank, !p.link.Gone() && (isNearer || !isBroken && p.link.OnRadio() && p.way != wire.NoWay && !p.leadsBack && q.detour == nil)
}

// HandleUndelivered takes back a finding on which the radio has given up, so that it can go another way at once.
func (t *Table) HandleUndelivered(now mono.Time, to *link.Neighbor, m wire.Message) {
	lost, err := wire.ParseNumberedFinding(m)
	if q := t.wake(now, lost.Call); q != nil && err == nil {
		for _, f := range q.inFlight {
			if f.Number == lost.Number {
				f.retryAt = min(f.retryAt, now.Add(q.jitter(patience(to)/4)))
			}
		}
	}
}

// passBack sends findings toward the caller, and returns when there is more to do for that.
func (q *inquiry) passBack(now mono.Time) mono.Time {
	if q.announceAt != mono.Never {
		return mono.Never
	}
	to := q.parent(now)
	if to == nil && q.detour != nil {
		return q.detour.passBack(now, q)
	} else if to == nil {
		return mono.Never
	}
	ahead, next := 0, mono.Never
	for _, f := range q.inFlight {
		if ahead += len(f.Finding); f.retryAt <= now {
			if f.repeated = true; f == q.inFlight[0] { // the others' timeouts are of the same round
				to.timeouts++
			}
			q.send(now, to, f, ahead)
		}
		next = min(next, f.retryAt)
	}
	window := cableWindow
	if to.link.OnRadio() {
		if window = radioWindow; ahead > window/2 || ahead > 0 && to.link.Airtime() > slowRadio {
			return next
		}
	}
	for ahead < window && q.numbered < wire.MaxFindings {
		finding, readyAt := q.dequeue(now)
		if finding == nil {
			return min(next, readyAt)
		}
		f := &flight{NumberedFinding: wire.NumberedFinding{Call: q.call.ID, Number: q.numbered, Finding: finding}, firstAt: now}
		q.numbered, q.inFlight, ahead = q.numbered+1, append(q.inFlight, f), ahead+len(finding)
		q.send(now, to, f, ahead)
		next = min(next, f.retryAt)
	}
	return next
}

// dequeue returns the next finding if the pace allows it, and else when it will.
func (c *collection) dequeue(now mono.Time) (_ wire.Finding, readyAt mono.Time) {
	if c.waiting.Len() == 0 {
		return nil, mono.Never
	}
	if cost := weight(*c.waiting.At(0)); !c.paced.Take(now, pace, cost) {
		// Waiting for a frame's worth lets findings share one.
		return nil, c.paced.ReadyAt(pace, max(cost, 4*leastWeight))
	}
	return c.waiting.Take(0), now
}

// send sends a finding that has so many bytes ahead of it, its own included.
func (q *inquiry) send(now mono.Time, to *peer, f *flight, ahead int) {
	q.Links.Send(now, to.link, f.Append(nil), nil)
	if !slices.Contains(f.sentTo, to) {
		f.sentTo = append(f.sentTo, to)
	}
	if to.way >= q.call.Way {
		q.diverted[digestOf(f.Finding)] = to
	}
	least := patience(to.link)
	wait := to.roundTrip.Timeout(estimator.Bounds{Floor: least, Initial: least, Cap: maxPatience})
	f.retryAt = now.Add(backOff(wait, to.timeouts) + to.link.Airtime()*time.Duration(ahead/typicalFrame))
}
