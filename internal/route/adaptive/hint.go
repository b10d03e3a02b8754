package adaptive

import (
	"castor/internal/base/mono"
	"castor/internal/route"
	"castor/internal/wire"
)

// A flow need not start blind: the best way by which its destination's signed PKTs came is worth
// one try. Hints propose, and ACKs decide: a hinted hop ranks below any that has brought one.

func (f *flow) SignedCopyCame(now mono.Time, c route.SignedCopy) { f.hints.Note(now, f.Source, c) }

func (f *flow) PathCost(now mono.Time) wire.PathCost { return f.hints.StateCost(now, f.Source) }

// hintedHop returns the hop that hints speak for, or nil. p is nil at the source, for a PKT that is yet to be made.
func (f *flow) hintedHop(now mono.Time, p *route.PKT) *hop {
	// Near a working route, a local repair is surer than a guess. And if each bystander
	// sent a repair on along its hints, the copies would multiply.
	if now.Sub(f.LastACK) <= f.policy.Stale || overheard(p) {
		return nil
	}
	way, known := f.hints.Best(now, f.Header.Destination)
	if !known {
		return nil
	}
	if h := f.hopFor(now, way.Via); h.strikes == 0 || way.HeardAt > h.blamedAt { // one that has failed needs a newer hint
		return h
	}
	return nil
}

// creditRelays takes a unicast's ACK. It speaks for the neighbours on both sides, unless they are the flow's own ends.
func (f *flow) creditRelays(p *route.PKT, ack route.ACK) {
	if h := hopOf(ack.Unicast); !f.endsAt(h) {
		if ack.Unicast.Blamed { // the ACK was only late
			f.hints.Delivered(h.Link)
		}
		f.hints.Delivered(h.Link)
	}
	if !ack.First || !p.Routed(ack) {
		return
	}
	if upstream := p.Copies[0].From; !upstream.SameNode(ack.From) && upstream.Certificate.ID != f.Source {
		f.hints.Carried(upstream)
	}
}
