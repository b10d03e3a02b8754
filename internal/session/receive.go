package session

import (
	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/wire"
)

// Receive takes a PKT for this node, and returns its ACK's secret if the payload is authentic.
func (t *Table) Receive(now mono.Time, a Arrival) (wire.Hash, bool) {
	e, content, err := wire.ParseEnvelope(a.Payload)
	p, why := t.peers.Get(a.SourceID), tally.BadHandshake
	switch {
	case err != nil:
		p, why = nil, tally.BadPayload
	case e.Kind == wire.PayloadInit && a.Seq.Signed():
		p = t.receiveInitiation(now, a, p, e.Session, content)
	case e.Kind == wire.PayloadResponse && a.Seq.Signed():
		p = t.receiveResponse(now, a, p, e.Session, content)
	default:
		if why = t.open(now, p, a, e, content); why != accepted {
			p = nil
		}
		// This node has lost the keys. Only a signed PKT has the certificate that a new
		// handshake needs, but a source that gets no ACKs soon signs one.
		if why == tally.NoSession && a.Seq.Signed() {
			t.Reply(now, a)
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

// open decrypts a payload in place. An authentic one of an unknown kind is acknowledged,
// so that later releases can add kinds. Only a copy of a group's packet has a body.
func (t *Table) open(now mono.Time, p *Peer, a Arrival, e wire.Envelope, content []byte) tally.Reason {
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
	t.touch(now, p, connected)
	t.alive(now, p, s)
	if e.Kind == wire.PayloadAggregate && !t.deliverAggregate(now, p, s, number, packet) {
		return tally.BadPayload
	}
	// A retransmission of a payload that has arrived is acknowledged again, but not delivered.
	if s.awaits(number) {
		if body != nil && !t.handler.OpenBody(now, p.certificate, packet, body) {
			return tally.NoGroupKey // the retransmission will carry the key
		}
		s.received.Mark(number)
		t.handler.Deliver(now, p, e.Kind, packet)
	}
	return accepted
}

// awaits reports whether the payload with a number has yet to be delivered.
func (s *session) awaits(number uint64) bool { return s.received.Fresh(number) }
