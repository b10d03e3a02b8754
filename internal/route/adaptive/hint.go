package adaptive

import (
	"slices"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/link"
	"castor/internal/route"
	"castor/internal/route/hint"
	"castor/internal/wire"
)

// Hints propose, and ACKs decide. This file feeds the node's hints with what its flows learn, and rank.go reads them.

func (f *flow) SignedCopyCame(now mono.Time, c route.SignedCopy) { f.ways.Note(now, f.Source, c) }

// creditRelay takes a unicast's ACK. A scout's earns nothing, as a blackhole can tell it from data.
// Nor does a race's, which one hop may have overheard from the other.
func (f *flow) creditRelay(now mono.Time, p *route.PKT, ack route.ACK) {
	h := hopOf(ack.Unicast)
	switch {
	case h != f.current:
	case spare(p) && !f.endsAt(h):
		f.adverts.CarriedSpare(now, f.Header.Destination, h.Link)
	default:
		if f.adverts.Carried(now, f.Header.Destination, h.Link); f.endsAt(h) && now.Sub(f.LastACK) > f.policy.Stale {
			f.triggerAdvert(now)
		}
	}
	if !f.endsAt(h) && !p.IsScout() {
		f.noteDelivery(h)
	}
	if f.endsAt(h) || !ack.First || p.IsScout() || len(p.Unicasts) > 1 {
		return
	}
	if f.slow(now, f.adverts.CostVia(now, h.Link, f.Header.Destination).Claimed) {
		f.credit.Withdraw(h.Link)
		return
	}
	if ack.Unicast.Blamed {
		f.credit.Refund(h.Link)
	}
	f.credit.Delivered(h.Link)
}

// blameRelay takes a round of timeouts. It weighs twice as much if another hop has delivered the PKT.
func (f *flow) blameRelay(now mono.Time, p *route.PKT, h *hop) {
	if lostRace := p.Fast && (p.Acked || spare(p)); lostRace || f.endsAt(h) {
		return
	}
	f.noteLoss(now, p, h)
	blame := hint.Plain
	if f.Limiter.Congested(now) {
		blame = hint.Slight
	}
	if p.Acked {
		blame *= 2
	}
	f.credit.Failed(now, h.Link, blame)
}

func (s *strategy) receiveAdvert(now mono.Time, from *link.Neighbor, m wire.Message) {
	if s.adverts.Hear(now, from, m) != nil {
		s.Log.Drop(tally.Malformed)
	}
	s.triggerAdvert(now)
}

// triggerAdvert hurries costs along where links differ much, since a flow's first route may then be far from
// the best. That holds for cables too.
func (s *strategy) triggerAdvert(now mono.Time) {
	if s.Neighbors.RateControlled() || s.Neighbors.OnAir() < s.Neighbors.Density() {
		s.advertiser.Trigger(now)
	}
}

func (s *strategy) Advert(now mono.Time) wire.Message {
	gap := s.policy.Hints.AdvertGap
	if s.loaded(now) {
		gap *= 2
	}
	return s.advertiser.Advert(now, gap)
}

// deceived reports whether a neighbour has lately lost this node's PKTs with no congestion to excuse it.
// Liars come in numbers, so the node then stakes less on anyone's word.
func (s *strategy) deceived(now mono.Time) bool {
	return !s.Limiter.Congested(now) && slices.ContainsFunc(s.Neighbors.All(), func(n *link.Neighbor) bool { return s.credit.Discredited(now, n) })
}
