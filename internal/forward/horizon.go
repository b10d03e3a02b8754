package forward

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/wire"
)

// horizon is the number below which PKTs of one form have long timed out at their
// source. It stops the replays that a window can't: those to a relay that never saw the PKT.
type horizon struct {
	settled wire.Seq
	// pending was seen at pendingSince, and is settled once that is long enough ago.
	pending      wire.Seq
	pendingSince mono.Time
}

func (h *horizon) at(now mono.Time, lifetime time.Duration) wire.Seq {
	if now.Sub(h.pendingSince) > lifetime {
		h.settled = max(h.settled, h.pending)
	}
	return h.settled
}

func (h *horizon) note(now mono.Time, lifetime time.Duration, seq wire.Seq) {
	if h.pending <= h.at(now, lifetime) {
		h.pending, h.pendingSince = seq, now
	}
}

func (f *flow) horizon(seq wire.Seq) *horizon {
	if seq.Signed() {
		return &f.signedHorizon
	}
	return &f.treeHorizon
}

// outdated reports whether a PKT is too old to pass on. Its destination still takes it.
func (r *Router) outdated(now mono.Time, f *flow, seq wire.Seq) bool {
	return r.policy.Lifetime > 0 && f.role != Destination && seq < f.horizon(seq).at(now, r.policy.Lifetime)
}

// age moves a flow's horizons by a PKT that has been verified.
func (r *Router) age(now mono.Time, f *flow, p *wire.PKT) {
	f.horizon(p.Seq).note(now, r.policy.Lifetime, p.Seq)
	f.treeHorizon.settled = max(f.treeHorizon.settled, p.Settled)
}
