package sender

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/estimator"
)

const (
	// A window that is not stalled stays within these sizes.
	minWindow = 2
	maxWindow = 512
	// The window grows while round trips are under twice the least, plus slack.
	slack = 25 * time.Millisecond
	// The least round trip is that of the last one to two basePeriods.
	basePeriod  = 10 * time.Second
	stuckRounds = 4
)

// window bounds a flow's unacknowledged PKTs. Radios have no way to push back,
// and a mesh that is offered more than it can carry delivers almost nothing. When
// the route fails the window stalls at one PKT, so that the search for another is
// paid for once, and the rest of the traffic waits in safety.
type window struct {
	size, inFlight int

	// Of the current round: its ACKs, the quickest, and whether parcels had to wait.
	acks     int
	quickest time.Duration
	limited  bool
	// stuck counts the slow rounds at the smallest size.
	stuck int

	least estimator.LeastRoundTrip
}

// hasRoom reports whether the window allows another PKT. Those whose ACKs may wait are no sign of a queue.
func (f *Flow) hasRoom() bool { return f.window.inFlight < f.window.size+f.batch.delayed }

// acknowledged adapts the window to a routed PKT's round trip. It acts once for
// each window's worth, on the quickest of them, as a queue delays them all.
func (w *window) acknowledged(now mono.Time, roundTrip time.Duration, limited bool) {
	w.least.Add(now, roundTrip, basePeriod)
	if w.acks == 0 || roundTrip < w.quickest {
		w.quickest = roundTrip
	}
	w.limited = w.limited || limited
	if w.acks++; w.acks < w.size {
		return
	}
	switch base := w.least.Value(); {
	case w.quickest <= 2*base+slack:
		w.stuck = 0
		if w.limited && w.quickest <= base+slack/2 {
			w.size *= 2
		} else if w.limited {
			w.size += 1 + w.size/8
		}
	case w.size > minWindow:
		w.size = w.size * 3 / 4
	case w.stuck < stuckRounds:
		w.stuck++
	default: // the delay is the route's own
		w.least.Reset(w.quickest)
		w.stuck = 0
	}
	w.size, w.acks, w.limited = min(max(w.size, minWindow), maxWindow), 0, false
}
