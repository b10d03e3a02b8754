package member

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/flynn/noise"
)

// The kinds of payload.
const (
	PayloadPacket   = 1
	PayloadProbe    = 2
	payloadInit     = 3
	payloadResponse = 4
	PayloadLookup   = 5
)

const envelopeSize = 1 + 4 + 4

// ErrSilent means that the daemon sent no message of a session's handshake.
var ErrSilent = errors.New("the daemon did not send its part of the session handshake")

// Session has the keys with which a member seals for the daemon.
type Session struct{ id, key []byte }

// Seal returns a payload of any kind, sealed as a packet is.
func (s Session) Seal(kind byte, packetNumber uint32, plaintext []byte) Payload {
	envelope := slices.Concat([]byte{kind}, s.id, number(4, packetNumber))
	return func(flow []byte, seq uint64) []byte {
		return slices.Concat(envelope, aead(s.key, seq, plaintext, slices.Concat(flow, number(6, seq), envelope)))
	}
}

func (f *Flow) sessionHandshake(initiator bool, id []byte) *noise.HandshakeState {
	return f.source.handshake(noise.HandshakeKK, initiator, slices.Concat([]byte("castor/1 session\x00"), id), f.peer)
}

func (g Greeting) inSession() []byte { return append(number(2, g.Features), g.Extra...) }

// awaitPayload returns the first payload of a signed PKT that starts as given.
func (l *Link) awaitPayload(limit time.Duration, start []byte) ([]byte, error) {
	m := l.Await(limit, func(m Message) bool { return bytes.HasPrefix(m.payload(), start) })
	if m == nil {
		return nil, ErrSilent
	}
	return m.payload(), nil
}

// Call starts a session, over a flow to the daemon.
func (l *Link) Call(f *Flow, greeting Greeting, limit time.Duration) (Session, error) {
	id := random(4)
	state := f.sessionHandshake(true, id)
	first, _, _, err := state.WriteMessage(nil, greeting.inSession())
	if err != nil {
		return Session{}, err
	}
	l.Send(f.Signed(0, Plain(payloadInit, id, number(4, 0), first)).Message)
	response, err := l.awaitPayload(limit, append([]byte{payloadResponse}, id...))
	if err != nil {
		return Session{}, err
	}
	_, sending, _, err := state.ReadMessage(nil, response[envelopeSize:])
	if err != nil {
		return Session{}, fmt.Errorf("read the daemon's response: %w", err)
	}
	return Session{id, subkey(sending, "packet")}, nil
}

// Answer waits for the daemon to start a session, and responds over a flow to it.
func (l *Link) Answer(f *Flow, greeting Greeting, limit time.Duration) (Session, error) {
	first, err := l.awaitPayload(limit, []byte{payloadInit})
	if err != nil {
		return Session{}, err
	}
	id := first[1:5]
	state := f.sessionHandshake(false, id)
	if _, _, _, err := state.ReadMessage(nil, first[envelopeSize:]); err != nil {
		return Session{}, fmt.Errorf("read the daemon's init: %w", err)
	}
	response, _, sending, err := state.WriteMessage(nil, greeting.inSession())
	if err != nil {
		return Session{}, err
	}
	l.Send(f.Signed(0, Plain(payloadResponse, id, number(4, 0), response)).Message)
	return Session{id, subkey(sending, "packet")}, nil
}
