package forward

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/link"
)

// A relay that passes floods on without waiting is first everywhere, and so gets onto
// every route. But it shows: its copy is nearly always the first, or right on the
// heels of another, whereas an honest relay waits at least echoTime.
const (
	// echoTime is two floods' airtime at 1 Mbit/s.
	echoTime = 12 * time.Millisecond
	// hasteWeight is that of one flood in a neighbour's haste. Being first counts for
	// less than an echo, since somebody has to be.
	hasteWeight = 0.125
	firstWeight = 0.6 * hasteWeight
	hastyAbove  = 0.3
	// A hasty hop's merit is divided by suspicion until it has shown that it delivers.
	suspicion = 8
)

// wary reports whether this node tells hasty neighbours from patient ones. With few
// neighbours, the same one is always first.
func (r *Router) wary() bool { return r.policy.Wary > 0 && r.Links.Nodes() > verySparse }

func (r *Router) hasty(n *link.Neighbor) bool { return n.Account.Haste > hastyAbove && r.wary() }

func (r *Router) echoTime() time.Duration { return time.Duration(r.pace * float64(echoTime)) }

// patience returns what a flood waits on top of its jitter.
func (r *Router) patience(rec *record) time.Duration {
	switch {
	case r.policy.Wary == 0 || !rec.flood():
		return 0
	case rec.patientSenders() == 0:
		return r.echoTime() + r.policy.Wary
	}
	return r.echoTime()
}

// watchEchoes starts to time a flood. Each neighbour but its sender counts as patient
// until its copy shows otherwise. A group's floods hurry along its routes by design.
func (r *Router) watchEchoes(now mono.Time, rec *record, first *link.Neighbor) {
	if !rec.flood() || rec.shared || !r.wary() {
		return
	}
	rec.echoUntil = now.Add(r.echoTime())
	for _, n := range r.Links.All() {
		if r.Links.Find(n.Certificate.ID)[0] != n {
			continue // a further link of one key
		}
		// The conversions forbid fused arithmetic, whose rounding differs between processors.
		if haste := &n.Account.Haste; !n.SameNode(first) {
			*haste = float64(*haste * (1 - hasteWeight))
		} else if n.Certificate.ID != rec.flow.source {
			*haste += float64(firstWeight * (1 - *haste))
		}
	}
}

// timeEcho takes note of a further copy of a flood.
func (r *Router) timeEcho(now mono.Time, rec *record, from sender) {
	if haste := &from.neighbor.Account.Haste; now < rec.echoUntil && from.broadcast {
		*haste = min(*haste+hasteWeight, 1)
	}
	if rec.delayed != nil && !from.hasty && rec.patientSenders() == 1 {
		rec.broadcastAt = min(rec.broadcastAt, now.Add(r.holdBack(rec)))
	}
}

// endWait is called when a broadcast has been held back for long enough. If nobody
// else has brought it, its sender may be first only for being the only way.
func (r *Router) endWait(now mono.Time, rec *record) {
	if first := rec.senders[0]; first.hasty && len(rec.senders) == 1 {
		first.neighbor.Account.Haste /= 2
	}
	if rec.echoUntil != 0 && !r.covered(now, rec) {
		rec.echoUntil = now.Add(r.echoTime() * 3 / 2) // this node's copy must first be sent
	}
}

func (rec *record) patientSenders() (count int) {
	for _, s := range rec.senders {
		if !s.hasty {
			count++
		}
	}
	return count
}

// place returns how many senders came before the i-th that were as hasty as it.
func (rec *record) place(i int) (count int) {
	for _, s := range rec.senders[:i] {
		if s.hasty == rec.senders[i].hasty {
			count++
		}
	}
	return count
}
