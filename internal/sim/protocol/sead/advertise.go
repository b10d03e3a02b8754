package sead

import (
	"maps"
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/sim/protocol/chain"
	"castor/internal/sim/protocol/rival"
)

// Changes are gathered, so that a node sends about one update a second.
const (
	triggerGap       = time.Second
	rushedTriggerGap = 100 * time.Millisecond
)

func (r *router) handleUpdate(from rival.Addr, m *update) {
	r.heard[from] = r.Now
	for _, offered := range m.entries {
		switch {
		case offered.target != r.Self:
			r.consider(from, offered)
		case offered.sequence <= r.sequence:
		case offered.metric >= infinity || r.authentic(from, offered):
			// After a restart, a node learns here how far its chain had been used.
			r.sequence = offered.sequence
		}
	}
}

func (r *router) consider(from rival.Addr, offered entry) {
	e := r.route(offered.target)
	same := offered.sequence == e.heard.sequence && !e.broken
	switch {
	case offered.metric >= infinity-1:
		if e.next == from && !e.broken && offered.sequence >= e.heard.sequence {
			e.broken = true
			r.change(e)
		}
	case offered.sequence <= e.heard.sequence && (!same || offered.metric >= e.heard.metric):
	case r.authentic(from, offered):
		held := e.held
		*e = route{heard: offered, next: from}
		r.change(e)
		for _, packet := range held {
			r.Originate(packet)
		}
	}
}

func (r *router) authentic(from rival.Addr, offered entry) bool {
	authentic := r.prover.authentic(from, offered)
	if !authentic {
		r.Drop("bad_hash_chain")
	}
	return authentic
}

func (r *router) change(e *route) {
	e.changed = true
	if r.triggered {
		return
	}
	r.triggered = true
	r.After(max(r.quietUntil.Sub(r.Now), 0)+r.Jitter(triggerGap/10), func() {
		r.triggered = false
		r.advertise(nil, func(e *route) bool { return e.changed })
	})
}

func (r *router) advertiseAll() {
	maps.DeleteFunc(r.heard, func(_ rival.Addr, last mono.Time) bool { return r.Now.Sub(last) > missedUpdates*updatePeriod })
	for _, e := range r.order {
		if _, alive := r.heard[e.next]; !alive {
			e.broken = true
		}
	}
	r.sequence++
	r.advertise([]entry{r.prover.own(r.sequence)}, func(e *route) bool { return e.next != 0 })
}

func (r *router) advertise(entries []entry, include func(*route) bool) {
	for _, e := range r.order {
		if include(e) {
			e.changed, entries = false, append(entries, r.claim(e))
		}
	}
	length := r.prover.length()
	for some := range slices.Chunk(entries, maxEntries(length)) {
		r.Send(rival.Everyone, &update{length, len(r.heard), some})
	}
	if r.quietUntil = r.Now.Add(triggerGap); r.Rushes {
		r.quietUntil = r.Now.Add(rushedTriggerGap)
	}
}

func (r *router) claim(e *route) entry {
	switch claim := e.heard; {
	case e.broken:
		return r.prover.unreachable(claim)
	case r.Lying() && r.Lies.Forge:
		// The last sequence number of the series, at the first metric, is farthest from all that a verifier knows.
		return entry{target: claim.target, sequence: claim.sequence | (chain.Sequences - 1)}
	case r.Lying():
		claim.metric = max(claim.metric-r.understatement, 0)
		return claim
	default:
		return r.prover.onward(e.next, claim)
	}
}
