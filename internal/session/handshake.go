package session

import (
	"bytes"
	"encoding/binary"
	"time"

	"github.com/flynn/noise"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/forward"
	"castor/internal/trust/seal"
	"castor/internal/wire"
)

const (
	// callGap is the least time between two handshake messages offered to a peer.
	callGap = time.Second
	// A peer is lost after maxCalls without a sign of life.
	maxCalls = 6
	// offerLife is how long one ephemeral key is offered. Repeating it lets a slow
	// answer to an earlier copy count.
	offerLife = 10 * time.Second
)

// offer is the initiator's half of a run of Noise KK.
type offer struct {
	id      wire.SessionID
	noise   *noise.HandshakeState
	payload []byte
	born    mono.Time
}

func (p *peer) offering(now mono.Time) bool {
	return p.offer != nil && now.Sub(p.offer.born) <= offerLife
}

func prologue(id wire.SessionID) []byte {
	return binary.BigEndian.AppendUint32([]byte("castor/1 session\x00"), uint32(id))
}

// call offers the peer a new session, unless that was done a moment ago.
func (t *Table) call(now mono.Time, p *peer) {
	if now.Sub(p.calledAt) < callGap {
		return
	}
	if p.calls++; p.calls > maxCalls && !p.lost {
		p.lost = true
		t.report(tally.PeerLost, p.certificate, p.certificate.IPv6)
	}
	p.calledAt = now
	t.offer(now, p, false)
}

// callBack answers a PKT of the peer's. If that was stale the peer may be long gone, so the
// offer is made once, and its failure is not held against the peer's own next try.
func (t *Table) callBack(now mono.Time, p *peer) {
	if p.askedAfresh {
		p.askedAfresh = false
		p.flow.Revive()
		t.call(now, p)
	} else if now.Sub(p.calledAt) >= callGap {
		t.offer(now, p, true)
	}
}

func (t *Table) offer(now mono.Time, p *peer, once bool) {
	if !p.offering(now) {
		o := &offer{id: wire.SessionID(t.rand.Uint32()), born: now}
		o.noise = t.self.Handshake(noise.HandshakeKK, true, prologue(o.id), p.static)
		var err error
		if o.payload, _, _, err = t.write(o.noise, wire.PayloadInit, o.id); err != nil {
			t.counters.Drop(tally.BadHandshake)
			return
		}
		p.offer = o
	}
	t.router.Send(now, p.flow, &greeting{table: t, peer: p, payload: p.offer.payload, offer: p.offer, sentAt: now, once: once})
}

func (t *Table) write(h *noise.HandshakeState, kind wire.PayloadKind, id wire.SessionID) ([]byte, *noise.CipherState, *noise.CipherState, error) {
	return h.WriteMessage(wire.Envelope{Kind: kind, Session: id}.Append(nil), t.self.Features.Append(nil))
}

// receiveInit answers an offer. It returns the peer if the message was authentic.
func (t *Table) receiveInit(now mono.Time, a *forward.Arrival, p *peer, id wire.SessionID, message []byte) *peer {
	if s := p.session(id); s != nil {
		if !bytes.Equal(s.greeting, message) {
			return nil
		}
		t.respond(now, p, s)
		return p
	}
	// A response to a recording is never acknowledged, and would make a good route look bad.
	// A call is, and serves a live peer too, unless that is itself calling back.
	if a.Stale() && p.ready(now) && !p.offering(now) {
		t.answer(now, a)
		return p
	}
	static, err := a.Certificate.Key.X25519()
	if err != nil || !t.afford(now, a) {
		return nil
	}
	h := t.self.Handshake(noise.HandshakeKK, false, prologue(id), static)
	plaintext, _, _, err := h.ReadMessage(nil, message)
	if err != nil {
		return nil
	}
	features, err := wire.ParseFeatures(plaintext)
	if err != nil {
		return nil
	}
	response, first, second, err := t.write(h, wire.PayloadResponse, id)
	if err != nil {
		return nil
	}
	if p, err = t.admit(now, a.Certificate); err != nil {
		return nil
	}
	s := &session{id: id, peerFlow: a.Flow, certificate: a.Certificate, greeting: bytes.Clone(message), response: response, born: now, respondedAt: mono.LongAgo, stale: a.Stale()}
	s.setKeys(first, second, features&t.self.Features)
	p.add(s)
	t.touch(now, p, calling)
	if !s.stale {
		p.flow.Revive()
		t.holdSearches(now, a.Certificate)
	}
	t.respond(now, p, s)
	return p
}

// respond sends the second handshake message, again if the initiator missed it.
func (t *Table) respond(now mono.Time, p *peer, s *session) {
	if !s.confirmed && !s.initiator && now.Sub(s.respondedAt) >= callGap/2 {
		s.respondedAt = now
		t.router.Send(now, p.flow, &greeting{table: t, peer: p, payload: s.response, session: s, sentAt: now, once: s.stale})
	}
}

// receiveResponse ends this node's offer. It returns the peer if the message was authentic.
func (t *Table) receiveResponse(now mono.Time, a *forward.Arrival, p *peer, id wire.SessionID, message []byte) *peer {
	if s := p.session(id); s != nil && bytes.Equal(s.greeting, message) {
		return p
	}
	if p == nil || p.offer == nil || p.offer.id != id || !t.afford(now, a) {
		return nil
	}
	// Noise can't go on after a failure. Only the peer can cause one, as it signed the PKT.
	o := p.offer
	p.offer = nil
	plaintext, first, second, err := o.noise.ReadMessage(nil, message)
	if err != nil {
		return nil
	}
	features, err := wire.ParseFeatures(plaintext)
	if err != nil {
		return nil
	}
	s := &session{id: id, initiator: true, peerFlow: a.Flow, certificate: a.Certificate, greeting: bytes.Clone(message), born: now}
	s.setKeys(first, second, features&t.self.Features)
	p.add(s)
	t.alive(now, p, s)
	return p
}

func (t *Table) afford(now mono.Time, a *forward.Arrival) bool {
	ok := a.AffordHandshake(now)
	if !ok {
		t.counters.Drop(tally.OverBudget)
	}
	return ok
}

func (s *session) setKeys(first, second *noise.CipherState, shared wire.Features) {
	s.features = shared
	send, receive := seal.Directions(s.initiator, first, second)
	s.sealer = seal.NewCipher(seal.Derive(send[:], "packet"), shared)
	s.opener = seal.NewCipher(seal.Derive(receive[:], "packet"), shared)
}
