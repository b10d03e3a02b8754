package session

import (
	"castor/internal/base/mono"
	"castor/internal/sender"
	"castor/internal/wire"
)

// handshakeMessage is the parcel of an initiation or a response. It travels signed: a relay
// could otherwise spoil the handshake, or make the peer work for nothing.
type handshakeMessage struct {
	table   *Table
	peer    *Peer
	payload []byte
	sentAt  mono.Time
	// once is set if the message answers a stale PKT. It is then never retransmitted.
	once bool
	// The initiator's message has an initiation, and the responder's a session.
	initiation *initiation
	session    *session
}

func (m *handshakeMessage) Seal(dst []byte, _ wire.Ref) []byte { return append(dst, m.payload...) }

func (*handshakeMessage) Conversation() uint32 { return 0 }

func (m *handshakeMessage) Traits() sender.Traits {
	return sender.Traits{Handshake: true, Doubtful: m.once, Kept: true}
}

// Retransmittable allows a retransmission until the handshake has ended or a later copy has taken over.
func (m *handshakeMessage) Retransmittable(mono.Time) bool {
	if m.once {
		return false
	}
	if m.session != nil {
		return !m.session.confirmed && m.session.respondedAt == m.sentAt
	}
	return m.peer.initiation == m.initiation && m.peer.initiatedAt == m.sentAt
}

func (m *handshakeMessage) Settle(now mono.Time, outcome Outcome) {
	if outcome.Acknowledged && m.session != nil {
		m.table.alive(now, m.peer, m.session)
	}
}

func (*handshakeMessage) Exceeds(int) bool { return false }

func (*handshakeMessage) Split(int) sender.Parcel { return nil }
