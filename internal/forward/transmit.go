package forward

import (
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/merkle"
	"castor/internal/wire"
)

// maxDelayed bounds the broadcasts that are waiting out their jitter.
const maxDelayed = 256

// jitterEach is about two frames at the lowest rate. Few neighbours need little jitter.
const jitterEach = 10 * time.Millisecond

// A node with no more than sparse neighbours is likely to be somebody's only way.
const (
	sparse     = 6
	verySparse = 4
)

// unicast sends a PKT to each of hops. Only the first choice may go on to
// broadcast it, or every dead end of a race would.
func (r *Router) unicast(now mono.Time, rec *record, p *wire.PKT, hops []*hop) {
	f := rec.flow
	f.current = hops[0]
	for _, h := range hops[:min(len(hops), maxLegs-len(rec.legs))] {
		rec.legs = append(rec.legs, leg{hop: h, sentAt: now})
		r.sendTo(now, f, h, p)
		p.Reach = 0
	}
	rec.await(now.Add(r.timeout(now, f)))
}

// timeout returns the wait for a unicast's ACK. A source waits longest, so that
// its rescue meets relays that have already drawn their lessons.
func (r *Router) timeout(now mono.Time, f *flow) time.Duration {
	timeout := f.roundTrip.Timeout(r.policy.Timeout)
	if f.role == Source {
		// In a long silence, haste would only add to whatever is wrong.
		return min(max(timeout+r.policy.Timeout.Floor, f.out.Silence(now)/8), r.policy.Timeout.Cap)
	}
	return timeout
}

// floodTimeout returns the wait for the ACK of a flood, or of a scout on its trail.
func (r *Router) floodTimeout(f *flow) time.Duration {
	if f.out != nil && f.out.floodRoundTrip > 0 {
		return min(4*f.out.floodRoundTrip+2*r.policy.Timeout.Initial, r.policy.FloodTimeout)
	}
	return r.policy.FloodTimeout
}

func (r *Router) sendTo(now mono.Time, f *flow, h *hop, p *wire.PKT) {
	if r.compress(f, h, p) {
		r.counters.PKTsUnicast++
		r.head = p.AppendHead(r.head[:0])
		r.Links.Send(now, h.neighbor, r.head, p.Payload)
	}
}

// compress leaves out of p what the hop has been sent before. If that was lost,
// the hop asks for it (need.go).
func (r *Router) compress(f *flow, h *hop, p *wire.PKT) bool {
	if p.Seq.Signed() {
		return true
	}
	shown, showing := h.shown, h.showing
	h.shown, h.showing = p.Seq, true
	t := f.treeOf(p.Seq)
	if t == nil || !showing || !t.header.Covers(shown) {
		return r.expand(f, p)
	}
	r.proof = t.nodes.AppendProof(r.proof[:0], t.index(p.Seq), merkle.SiblingsAfter(t.index(shown), t.index(p.Seq)))
	p.Full, p.Proof = false, r.proof
	return true
}

// expand gives p all that a stranger to the flow needs to verify it. It fails if
// the PKT's tree has been forgotten.
func (r *Router) expand(f *flow, p *wire.PKT) bool {
	if p.Seq.Signed() {
		return true
	}
	t := f.treeOf(p.Seq)
	if t == nil {
		r.counters.Drop(tally.MissingProof)
		return false
	}
	r.proof = t.nodes.AppendProof(r.proof[:0], t.index(p.Seq), int(t.header.Height))
	p.Full, p.Header, p.Tree, p.Proof = true, f.header, t.header, r.proof
	return true
}

// broadcast sends a PKT to all neighbours: after a random delay if it came by
// broadcast, since others are then about to do the same.
func (r *Router) broadcast(now mono.Time, rec *record, p *wire.PKT) {
	f := rec.flow
	rec.broadcast = true
	switch {
	case f.announces():
	case rec.flood():
		rec.await(now.Add(r.floodTimeout(f)))
	default:
		rec.await(now.Add(min(r.timeout(now, f)+2*r.policy.Jitter, r.policy.FloodTimeout)))
	}
	if !r.expand(f, p) {
		return
	}
	p.Reach -= min(p.Reach, 1)
	r.head = p.AppendHead(r.head[:0])
	if len(rec.senders) > 0 && rec.senders[0].broadcast && !r.alongKin(now, rec, rec.senders[0].neighbor) && r.delayedQuota.Take(&rec.account.Delayed) {
		rec.delayed, rec.broadcastAt = slices.Concat(r.head, p.Payload), now.Add(r.holdBack(rec))
		return
	}
	r.emit(now, rec, r.head, p.Payload)
}

func (r *Router) emit(now mono.Time, rec *record, head, payload []byte) {
	r.counters.PKTsBroadcast++
	r.Links.Broadcast(now, head, payload)
	rec.emitted = true
	if rec.graft() {
		r.passToKin(now, rec, head, payload)
	} else if rec.flood() {
		r.passToFaint(now, rec.senders, head, payload)
	}
}

// holdBack returns how long a broadcast waits. The less the waits of a graft differ,
// the fewer hops has the first way that it finds.
func (r *Router) holdBack(rec *record) time.Duration {
	if rec.graft() {
		return r.policy.Jitter/2 + r.jitter(r.policy.Jitter/2)
	}
	return r.patience(rec) + r.jitter(min(r.policy.Jitter, jitterEach*time.Duration(r.Links.Nodes())))
}

func (r *Router) jitter(most time.Duration) time.Duration {
	return time.Duration(r.rand.Int64N(int64(most) + 1))
}

func (r *Router) releaseBroadcast(now mono.Time, rec *record) {
	r.endWait(now, rec)
	if !r.covered(now, rec) {
		r.emit(now, rec, rec.delayed, nil)
	} else {
		rec.payer = nil
	}
	r.cancelBroadcast(rec)
}

// covered reports whether enough neighbours have broadcast the PKT that another
// copy would reach nobody new.
func (r *Router) covered(now mono.Time, rec *record) bool {
	quorum := r.policy.Quorum
	if r.Links.Nodes() <= sparse {
		quorum++
	}
	if rec.bulk {
		quorum++ // it has no second chance
	}
	// A graft's copies come from along one route, and cover little.
	return r.policy.Quorum > 0 && !rec.graft() && !rec.hurried && !rec.thorough() &&
		(rec.acked || rec.patientSenders() >= quorum && !r.owesFaint(now, rec))
}

func (r *Router) cancelBroadcast(rec *record) {
	if rec.delayed != nil {
		rec.delayed, rec.broadcastAt = nil, mono.Never
		r.delayedQuota.Return(&rec.account.Delayed)
	}
}
