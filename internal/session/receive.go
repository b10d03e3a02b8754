package session

import (
	"castor/internal/base/ippkt"
	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/forward"
	"castor/internal/wire"
)

// Receive implements forward.Endpoint.
func (t *Table) Receive(now mono.Time, a *forward.Arrival) (wire.Hash, bool) {
	e, content, err := wire.ParseEnvelope(a.Payload)
	p, why := t.peers.Get(a.SourceID), tally.BadHandshake
	switch {
	case err != nil:
		p, why = nil, tally.BadPayload
	case e.Kind == wire.PayloadInit && a.Seq.Signed():
		p = t.receiveInit(now, a, p, e.Session, content)
	case e.Kind == wire.PayloadResponse && a.Seq.Signed():
		p = t.receiveResponse(now, a, p, e.Session, content)
	default:
		if why = t.open(now, p, a, e, content); why != accepted {
			p = nil
		}
		// This node has lost the keys. A source that gets no ACKs soon signs a PKT.
		if why == tally.NoSession && a.Seq.Signed() {
			t.answer(now, a)
		}
	}
	if p == nil {
		t.counters.Drop(why)
		return wire.Hash{}, false
	}
	return p.received.Secret(a.Ref), true
}

// accepted stands in for a reason where nothing is dropped.
const accepted = tally.NumReasons

// open decrypts a payload in place. An authentic one of an unknown kind is
// acknowledged, as room to grow. Only a copy of a group's packet has a body.
func (t *Table) open(now mono.Time, p *peer, a *forward.Arrival, e wire.Envelope, content []byte) tally.Reason {
	s := p.session(e.Session)
	if s == nil || s.expired(now) {
		return tally.NoSession
	}
	_, body, _ := wire.SplitCopy(a.Payload)
	envelope, sealed := a.Payload[:len(a.Payload)-len(content)], content[:len(content)-len(body)]
	packet, ok := s.opener.Open(sealed[:0], uint64(a.Seq), sealed, t.binding(a.Ref, envelope, body))
	var err error
	if ok && e.Kind == wire.PayloadHidden {
		packet, err = e.Reveal(packet)
	}
	if !ok || err != nil {
		return tally.BadPayload
	}
	number := uint64(e.Number)
	if s.received.TooOld(number) {
		return tally.Replayed
	}
	t.touch(now, p, answered)
	t.alive(now, p, s)
	// A packet that was rescued after it had arrived is acknowledged again.
	if s.received.Fresh(number) {
		if body != nil && !t.Groups.Open(now, p.certificate, packet, body) {
			return tally.NoGroupKey // the rescue will bring it
		}
		s.received.Mark(number)
		switch e.Kind {
		case wire.PayloadIP:
			t.deliver(now, p, packet)
		case wire.PayloadServing:
			t.receiveServing(now, p, packet)
		case wire.PayloadReport:
			t.Groups.Told(now, p.certificate, packet)
		default:
		}
	}
	return accepted
}

// deliver hands a packet to this node's stack, if the two ends' certificates cover its addresses.
func (t *Table) deliver(now mono.Time, p *peer, packet []byte) {
	src, dst, ok := ippkt.Addresses(packet)
	own := t.self.Certificate
	if !ok || t.inMesh(src) && !p.certificate.Owns(src) || own.Owns(src) || !t.takes(now, p, dst) {
		t.counters.Drop(tally.WrongAddress)
		return
	}
	if !t.inMesh(src) {
		t.deliverFromBeyond(p, src, packet)
		return
	}
	if holder := t.byAddr[src]; holder != p {
		if !t.Pins.AllowsAddr(p.certificate.ID, src) {
			t.pin(now, p.certificate)
			t.counters.Drop(tally.WrongAddress)
			return
		}
		if holder != nil && !holder.lost {
			// The holder may be this machine before it was reinstalled, and then won't answer.
			t.call(now, holder)
			t.counters.Drop(tally.WrongAddress)
			return
		}
		t.bind(now, p)
	}
	t.counters.PKTsDelivered++
	t.out.Packet(packet)
}
