package session

import (
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/trust/identity"
	"castor/internal/trust/seal"
	"castor/internal/wire"
)

const (
	// maxSessions lets both sides renew at once while packets of older keys are in flight.
	maxSessions = 4
	// Keys are renewed after renewAfter or renewCount packets. The responder waits
	// renewLag longer, so that usually only one side starts.
	renewAfter = 5 * time.Minute
	renewLag   = 15 * time.Second
	renewCount = 1 << 30
	// Keys that could not be renewed are given up at these limits.
	maxAge   = 7 * time.Minute
	maxCount = 1 << 31
)

// session is the outcome of one handshake.
type session struct {
	id          wire.SessionID
	initiator   bool
	certificate *identity.Certificate
	// peerFlow is the flow of the peer's handshake message. It changes if the peer restarts.
	peerFlow wire.FlowID
	// peerMessage is the peer's handshake message, kept to recognise a repeat.
	peerMessage []byte
	born        mono.Time
	// response is the responder's own handshake message.
	response    []byte
	respondedAt mono.Time
	// confirmed is set once the peer is known to hold the keys.
	confirmed bool
	// stale is set if the peer's initiation came in a stale PKT, and so may be a replay.
	stale bool
	// features are those that both ends have. Nothing that needs another may be sent.
	features wire.Features

	sealer, opener *seal.Cipher
	sent           uint32 // number of the latest packet
	received       seal.Window
}

func (s *session) expired(now mono.Time) bool { return now.Sub(s.born) >= maxAge }

func (s *session) renewalDue(now mono.Time) bool {
	age := now.Sub(s.born)
	return age >= renewAfter+renewLag || age >= renewAfter && s.initiator || s.sent >= renewCount
}

func (s *session) dropped(p *Peer) bool { return s != p.current && !slices.Contains(p.sessions, s) }

// Ready reports whether payloads can be sent to the peer. A nil peer is not ready.
func (p *Peer) Ready(now mono.Time) bool {
	return p != nil && !p.lost && p.current != nil && !p.current.expired(now) && p.current.sent < maxCount
}

func (p *Peer) session(id wire.SessionID) *session {
	if p == nil {
		return nil
	}
	for _, s := range p.sessions {
		if s.id == id {
			return s
		}
	}
	return nil
}

func (p *Peer) add(s *session) {
	if len(p.sessions) == maxSessions {
		i := p.leastNeeded()
		p.sessions = slices.Delete(p.sessions, i, i+1)
	}
	p.sessions = append(p.sessions, s)
}

// leastNeeded picks the session to evict. Replayed initiations must not push out the two
// newest confirmed sessions, nor one that a live peer is about to confirm.
func (p *Peer) leastNeeded() int {
	if i := slices.IndexFunc(p.sessions, func(s *session) bool { return !s.confirmed && s.stale }); i >= 0 {
		return i
	}
	confirmed := 0
	for _, s := range p.sessions {
		if s.confirmed {
			confirmed++
		}
	}
	return slices.IndexFunc(p.sessions, func(s *session) bool { return s != p.current && s.confirmed == (confirmed > 2) })
}

func (p *Peer) dropExpired(now mono.Time) {
	p.sessions = slices.DeleteFunc(p.sessions, func(s *session) bool { return s.expired(now) })
	if p.current != nil && p.current.expired(now) {
		p.current = nil
	}
}
