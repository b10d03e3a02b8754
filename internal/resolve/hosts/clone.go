package hosts

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
)

// A host that copies another's MAC address at another node looks like a move. But the original is still
// there. So a node that loses an established host probes it, and takes it back if it answers. The node
// at which that keeps happening has the copy, and bars it.
const (
	// A host is established at a node after establishedAfter without a dispute.
	establishedAfter = 3 * time.Second
	// answerTime is how long a phone that sleeps may take to answer a probe.
	answerTime = 2 * time.Second
	// No host that really moves goes back maxDisputes times, each within disputeGap of the last.
	maxDisputes = 3
	disputeGap  = 3 * time.Second
	// A bar is short at first, in case two LANs have just been joined, and doubles up to maxBar.
	firstBar = 10 * time.Second
	maxBar   = 16 * firstBar
)

// contest is this node's side of a dispute over a host. It outlasts the host's visits.
type contest struct {
	// A frame before answerBy shows that an established host has never left.
	answerBy mono.Time
	// disputes counts how often, until disputedUntil, another node has seen the host after it came here.
	disputes      int
	disputedUntil mono.Time
	bar           time.Duration
	barredUntil   mono.Time
}

func (h *Host) established(now mono.Time) bool {
	return h.stayed || now.Sub(h.arrived) >= establishedAfter && now >= h.disputedUntil
}

// isCopy takes another node's word of when it saw a local host, and reports whether that has barred the host here.
func (d *Directory) isCopy(now mono.Time, h *Host, seenElsewhere mono.Time) bool {
	if seenElsewhere <= h.arrived || h.established(now) {
		return false
	}
	if now >= h.disputedUntil {
		h.disputes = 0
	}
	if h.disputes, h.disputedUntil = h.disputes+1, now.Add(disputeGap); h.disputes < maxDisputes {
		return false
	}
	if now.Sub(h.barredUntil) > maxBar {
		h.bar = 0
	}
	h.bar = min(max(2*h.bar, firstBar), maxBar)
	h.barredUntil = now.Add(h.bar)
	d.cfg.Events.Event(tally.Event{Kind: tally.HostClone, Name: h.Name(), Addr: h.IPv4()})
	return true
}

// challenge asks whether a local host that is said to have moved is still here.
func (d *Directory) challenge(now mono.Time, h *Host) {
	if h.established(now) {
		h.answerBy, h.probed = now.Add(answerTime), mono.LongAgo
		d.probe(now, h)
	}
}
