package session

import (
	"bytes"
	"encoding/binary"
	"time"

	"github.com/flynn/noise"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/trust/identity"
	"castor/internal/trust/seal"
	"castor/internal/wire"
)

const (
	// InitiationGap is the least time between two initiations to a peer.
	InitiationGap = time.Second
	// A peer is lost after maxAttempts initiations without a sign of life.
	maxAttempts = 6
	// initiationLife is how long the same initiation is repeated, so that a slow
	// response to an earlier copy still counts.
	initiationLife = 10 * time.Second
)

// initiation is the initiator's half of a run of Noise KK.
type initiation struct {
	id      wire.SessionID
	noise   *noise.HandshakeState
	payload []byte
	born    mono.Time
}

func (p *Peer) initiating(now mono.Time) bool {
	return p.initiation != nil && now.Sub(p.initiation.born) <= initiationLife
}

func prologue(id wire.SessionID) []byte {
	return binary.BigEndian.AppendUint32([]byte("castor/1 session\x00"), uint32(id))
}

// Initiate starts a handshake with a peer, at most once in InitiationGap.
func (t *Table) Initiate(now mono.Time, p *Peer) {
	if now.Sub(p.initiatedAt) < InitiationGap {
		return
	}
	if p.attempts++; p.attempts > maxAttempts && !p.lost {
		p.lost = true
		t.report(tally.PeerLost, p)
	}
	p.initiatedAt = now
	t.sendInitiation(now, p, false)
}

// Connect initiates a session with a member, and backs off if the member keeps failing to respond.
func (t *Table) Connect(now mono.Time, c *identity.Certificate) {
	if p, err := t.Admit(now, c); err == nil && !p.backingOff(now) {
		t.touch(now, p, handshaking)
		t.Initiate(now, p)
	}
}

// backingOff spaces out the initiations to a peer that never responds, since each may be a flood.
func (p *Peer) backingOff(now mono.Time) bool {
	return now.Sub(p.initiatedAt) < min(time.Duration(p.attempts/maxAttempts)*InitiationGap*2, initiationLife)
}

func (t *Table) sendInitiation(now mono.Time, p *Peer, once bool) {
	if !p.initiating(now) {
		i := &initiation{id: wire.SessionID(t.rand.Uint32()), born: now}
		i.noise = t.self.Handshake(noise.HandshakeKK, true, prologue(i.id), p.static)
		var err error
		if i.payload, _, _, err = t.write(i.noise, wire.PayloadInit, i.id); err != nil {
			t.counters.Drop(tally.BadHandshake)
			return
		}
		p.initiation = i
	}
	t.sender.Send(now, p.flow, &handshakeMessage{table: t, peer: p, payload: p.initiation.payload, initiation: p.initiation, sentAt: now, once: once})
}

func (t *Table) write(h *noise.HandshakeState, kind wire.PayloadKind, id wire.SessionID) ([]byte, *noise.CipherState, *noise.CipherState, error) {
	return h.WriteMessage(wire.Envelope{Kind: kind, Session: id}.Append(nil), t.self.Features.Append(nil))
}

// receiveInitiation responds to an initiation. It returns the peer if the message was authentic.
func (t *Table) receiveInitiation(now mono.Time, a Arrival, p *Peer, id wire.SessionID, message []byte) *Peer {
	if s := p.session(id); s != nil {
		if !bytes.Equal(s.peerMessage, message) {
			return nil
		}
		t.respond(now, p, s)
		return p
	}
	// A stale initiation may be a replay. A response to it would never be acknowledged, and
	// would make a good route look bad. So this node sends its own initiation, which a live
	// peer acknowledges either way. If it has one under way, this may be the peer's reply.
	if a.Stale() && p.Ready(now) && !p.initiating(now) {
		t.Reply(now, a)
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
	if p, err = t.Admit(now, a.Certificate); err != nil {
		return nil
	}
	s := &session{id: id, peerFlow: a.Flow, certificate: a.Certificate, peerMessage: bytes.Clone(message), response: response, born: now, respondedAt: mono.LongAgo, stale: a.Stale()}
	s.setKeys(first, second, features&t.self.Features)
	p.add(s)
	t.touch(now, p, handshaking)
	if !s.stale {
		t.sender.Revive(p.flow)
		t.handler.PeerInitiated(now, a.Certificate)
	}
	t.respond(now, p, s)
	return p
}

// respond sends the second handshake message, again if the initiator missed it.
func (t *Table) respond(now mono.Time, p *Peer, s *session) {
	if !s.confirmed && !s.initiator && now.Sub(s.respondedAt) >= InitiationGap/2 {
		s.respondedAt = now
		t.sender.Send(now, p.flow, &handshakeMessage{table: t, peer: p, payload: s.response, session: s, sentAt: now, once: s.stale})
	}
}

// receiveResponse completes this node's initiation. It returns the peer if the message was authentic.
func (t *Table) receiveResponse(now mono.Time, a Arrival, p *Peer, id wire.SessionID, message []byte) *Peer {
	if s := p.session(id); s != nil && bytes.Equal(s.peerMessage, message) {
		return p
	}
	if p == nil || p.initiation == nil || p.initiation.id != id || !t.afford(now, a) {
		return nil
	}
	// Noise can't go on after a failure. Only the peer can cause one, as it signed the PKT.
	i := p.initiation
	p.initiation = nil
	plaintext, first, second, err := i.noise.ReadMessage(nil, message)
	if err != nil {
		return nil
	}
	features, err := wire.ParseFeatures(plaintext)
	if err != nil {
		return nil
	}
	s := &session{id: id, initiator: true, peerFlow: a.Flow, certificate: a.Certificate, peerMessage: bytes.Clone(message), born: now}
	s.setKeys(first, second, features&t.self.Features)
	p.add(s)
	t.alive(now, p, s)
	return p
}

// afford charges a PKT for the handshake that it causes, and reports whether the budget allowed it.
func (t *Table) afford(now mono.Time, a Arrival) bool {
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
