package sead

import (
	"maps"
	"slices"
	"time"

	"castor/internal/base/mono"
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
		if offered.target == r.Self {
			// After a restart, a node learns here how far its chain had been used.
			r.sequence = max(r.sequence, offered.sequence)
		} else {
			r.consider(from, offered)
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
	case !offered.authentic():
		r.Drop("bad_hash_chain")
	default:
		held := e.held
		*e = route{heard: offered, next: from}
		r.change(e)
		for _, packet := range held {
			r.Originate(packet)
		}
	}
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
	own := entry{target: r.Self, sequence: r.sequence}.at(0)
	r.advertise([]entry{own}, func(e *route) bool { return e.next != 0 })
}

func (r *router) advertise(entries []entry, include func(*route) bool) {
	for _, e := range r.order {
		if include(e) {
			e.changed, entries = false, append(entries, r.claim(e))
		}
	}
	for some := range slices.Chunk(entries, maxEntries) {
		r.Send(rival.Everyone, &update{len(r.heard), some})
	}
	if r.quietUntil = r.Now.Add(triggerGap); r.Rushes {
		r.quietUntil = r.Now.Add(rushedTriggerGap)
	}
}

func (r *router) claim(e *route) entry {
	switch claim := e.heard; {
	case e.broken:
		return claim.at(infinity)
	case r.Lying():
		claim.metric = max(claim.metric-r.understatement, 0)
		return claim
	default:
		return claim.at(claim.metric + 1)
	}
}
