package session

import (
	"castor/internal/base/mono"
	"castor/internal/forward"
	"castor/internal/wire"
)

// greeting is the parcel of a handshake message. It travels signed: a relay
// could otherwise spoil the handshake, or make the peer work for nothing.
type greeting struct {
	table   *Table
	peer    *peer
	payload []byte
	sentAt  mono.Time
	// once is set for the answer to a stale PKT.
	once bool
	// An initiator's greeting has an offer, and a responder's a session.
	offer   *offer
	session *session
}

func (g *greeting) Seal(dst []byte, _ wire.Ref) []byte { return append(dst, g.payload...) }

func (*greeting) Signed() bool { return true }

func (*greeting) Shared() bool { return false }

func (*greeting) Conversation() uint32 { return 0 }

func (g *greeting) Doubtful() bool { return g.once }

func (*greeting) Kept() bool { return true }

// Rescuable holds until the handshake has ended or a later copy has taken over.
func (g *greeting) Rescuable(mono.Time) bool {
	if g.once {
		return false
	}
	if g.session != nil {
		return !g.session.confirmed && g.session.respondedAt == g.sentAt
	}
	return g.peer.offer == g.offer && g.peer.calledAt == g.sentAt
}

func (g *greeting) Settle(now mono.Time, outcome forward.Outcome) {
	if outcome.Acknowledged && g.session != nil {
		g.table.alive(now, g.peer, g.session)
	}
}
