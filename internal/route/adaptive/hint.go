package adaptive

import (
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
func (f *flow) creditRelay(now mono.Time, p *route.PKT, ack route.ACK) {
	h := hopOf(ack.Unicast)
	if h == f.current {
		f.adverts.Carried(now, f.Header.Destination, h.Link)
	}
	if f.endsAt(h) || !ack.First || p.IsScout() {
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
}

// Advert gives the same one to each port that asks at one instant.
func (s *strategy) Advert(now mono.Time) wire.Message {
	gap := s.policy.Hints.AdvertGap
	if s.loaded(now) {
		gap *= 2
	}
	if gap == 0 || now != s.advertisedAt && now.Sub(s.advertisedAt) < gap {
		return nil
	}
	distances := s.adverts.Compose(now)
	if len(distances) == 0 {
		return nil
	}
	s.advertisedAt, s.advert = now, wire.AppendAdvert(s.advert[:0], distances)
	return s.advert
}
