package link

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/wire"
)

// A radio's rate control starts each link at the lowest rate, and tries a higher one with about every tenth frame.
// A call that had to teach it would fill the channel first. So a node teaches it with probes, which are empty frames.
const (
	// A port sends at most one probe in probeGap.
	probeGap = 20 * time.Millisecond
	// A link's probing ends after maxProbes, or once the driver has named a good rate for settledProbes in a row.
	// That is half of what the signal promises, and at least leastGoodRate.
	maxProbes             = 96
	settledProbes         = 8
	leastGoodRate BitRate = 5
	// It starts anew when the signal has risen by reprobeRise dB, and when the link first carries usedFrames in a row.
	reprobeRise = 6
	usedFrames  = 4
)

// probing is how far a link's rate control has been taught.
type probing struct {
	// signal is the link's when this began, and inUse whether it had carried traffic by then.
	signal        float64
	inUse         bool
	sent, settled int
}

func (e *estimate) inUse(now mono.Time) bool {
	return e.run >= usedFrames && now.Sub(e.usedAt) < coolAfter
}

// wantsProbe spares the channel an idle link's probes if that link is poor, or the channel busy.
func (n *Neighbor) wantsProbe(now mono.Time, busy bool) bool {
	p, signal, inUse := &n.probing, n.estimate.signal, n.estimate.inUse(now)
	if !n.RateControlled() || !n.Usable(now) || !inUse && (busy || n.Poor()) {
		return false
	}
	if p.sent == 0 || signal > p.signal+reprobeRise || inUse && !p.inUse {
		*p = probing{signal: signal, inUse: inUse}
	}
	return p.sent < maxProbes && p.settled < settledProbes
}

// probeRates sends a port's next probe, over the link that has had the fewest. It returns when another is due.
func (t *Table) probeRates(now mono.Time, p *port) mono.Time {
	if now >= p.probeAt && t.policy.Probes {
		p.probeAt, p.probed = now.Add(probeGap), t.probeNext(now, p)
	}
	if !p.probed {
		return mono.Never // whatever makes a link want one also calls Advance
	}
	return p.probeAt
}

func (t *Table) probeNext(now mono.Time, p *port) bool {
	var next *Neighbor
	busy := t.RateControlled() && t.Busy()
	for _, n := range t.neighbors {
		if n.port == p && n.wantsProbe(now, busy) && (next == nil || n.probing.sent < next.probing.sent) {
			next = n
		}
	}
	if next == nil {
		return false
	}
	s := &next.probing
	if s.sent, s.settled = s.sent+1, s.settled+1; t.rate(p, next.mac) < max(rateAt(next.estimate.signal)/2, leastGoodRate) {
		s.settled = 0
	}
	t.emitAlone(now, next, wire.KindControl, nil)
	p.probeAt = now.Add(t.jitter(probeGap))
	return true
}
