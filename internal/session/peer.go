package session

import (
	"fmt"
	"time"

	"castor/internal/base/fair"
	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/ratelimit"
	"castor/internal/sender"
	"castor/internal/trust/identity"
	"castor/internal/trust/seal"
	"castor/internal/wire"
)

// interest says why a peer is kept. Each kind has its own share of the table.
type interest uint8

const (
	handshaking interest = iota // it has had no session yet
	connected                   // it has had a session
	wanted                      // this node has sent it packets
)

// Peer is a member with which this node has or wants a session.
type Peer struct {
	replyTimer  mono.Timer
	certificate *identity.Certificate
	static      []byte
	interest    interest
	used        mono.Time

	// flow lasts as long as the peer. Its PKT numbers are the sessions' nonces.
	flow *sender.Flow
	// sent and received give the ACK secrets of each direction.
	sent, received *secrets

	sessions []*session // oldest first
	// current is the newest session that the peer is known to hold.
	current *session
	// initiation is this node's handshake that awaits a response.
	initiation *initiation
	// attempts counts the initiations sent since the peer was last heard.
	attempts    int
	initiatedAt mono.Time
	// askedAfresh is set while a reply is due to a PKT that was not stale.
	askedAfresh bool
	// lost is set until the first session, and after maxAttempts initiations have failed.
	lost bool

	// lastSize is the size of the latest IP packet sent, to which probes are padded.
	paces    Paces
	lastSize int

	// open is the parcel that the next packet may join, and unsent one that the sender has not been given yet.
	open, unsent *parcel
	// listed is set while the peer is in Table.unflushed.
	listed bool

	kept            fair.Share
	retransmissions ratelimit.Bucket
}

// Certificate returns the one that the peer showed in its latest handshake.
func (p *Peer) Certificate() *identity.Certificate { return p.certificate }

// FlowID returns that of this node's flow to the peer.
func (p *Peer) FlowID() wire.FlowID { return p.flow.ID() }

// Live reports whether the peer has had a session, and has not been lost since. A nil peer is not live.
func (p *Peer) Live() bool { return p != nil && !p.lost }

// secrets derives ACK secrets from the two nodes' long-term keys, so that a tree
// can be signed before there is a session, and outlives any.
type secrets struct {
	mac *seal.MAC
	ref [wire.RefSize]byte
}

func newSecrets(shared []byte, source, destination identity.ID) *secrets {
	return &secrets{mac: seal.NewMAC(seal.Derive(shared, "ack "+string(source[:])+string(destination[:])))}
}

func (s *secrets) Secret(ref wire.Ref) wire.Hash { return wire.Hash(s.mac.Sum(ref.Append(s.ref[:0]))) }

// Admit returns the peer of a verified certificate, making it if need be.
func (t *Table) Admit(now mono.Time, c *identity.Certificate) (*Peer, error) {
	if p := t.peers.Get(c.ID); p != nil {
		return p, nil
	}
	static, err := c.Key.X25519()
	if err != nil {
		return nil, fmt.Errorf("key of %s: %w", c.Name, err)
	}
	shared, err := t.self.Agree(static)
	if err != nil {
		return nil, fmt.Errorf("key of %s: %w", c.Name, err)
	}
	own := t.self.Certificate.ID
	p := &Peer{
		certificate: c, static: static, used: now, initiatedAt: mono.LongAgo, lost: true,
		sent: newSecrets(shared, own, c.ID), received: newSecrets(shared, c.ID, own),
	}
	p.flow = t.sender.Open(c.ID, p.sent)
	t.peers.Put(c.ID, handshaking, 1, p)
	t.sweepAt = min(t.sweepAt, now.Add(sweepPeriod))
	return p, nil
}

// touch notes the use of a peer. It runs for every packet, so it updates the table only once a second.
func (t *Table) touch(now mono.Time, p *Peer, why interest) {
	if why > p.interest {
		p.interest = why
		t.peers.Put(p.certificate.ID, why, 1, p)
	}
	if now.Sub(p.used) >= time.Second {
		p.used = now
		t.peers.Touch(p.certificate.ID)
	}
}

// Remove forgets a peer, if there is one, with its keys and its flow.
func (t *Table) Remove(id identity.ID) {
	if p := t.peers.Get(id); p != nil {
		t.peers.Delete(id)
		t.retire(p)
	}
}

// MarkLost stops the sending to a peer, if there is one, until it is next heard. PeerUp then follows.
func (t *Table) MarkLost(id identity.ID) {
	if p := t.peers.Get(id); p != nil {
		p.lost = true
	}
}

// retire cleans up after a peer that has left the table. Parcels may still point to it.
func (t *Table) retire(p *Peer) {
	if c := p.unsent; c != nil {
		p.unsent = nil
		c.Settle(p.used, Outcome{})
	}
	t.sender.Close(p.flow)
	t.replies.Stop(&p.replyTimer)
	t.handler.PeerRemoved(p)
	p.sessions, p.current, p.initiation = nil, nil, nil
}

// alive notes that the peer has acknowledged a PKT of the session, or sent one.
func (t *Table) alive(now mono.Time, p *Peer, s *session) {
	if s.dropped(p) {
		return
	}
	t.handler.PeerHeard(now, s.certificate)
	if !s.confirmed {
		s.confirmed = true
		t.counters.SessionHandshakes++
		t.touch(now, p, connected)
	}
	if p.current == nil || s.born > p.current.born {
		p.current = s
		if s.certificate.IPv4 != p.certificate.IPv4 {
			t.handler.PeerRenumbering(p)
		}
		p.certificate = s.certificate
	} else if !p.lost {
		return
	}
	if p.lost {
		t.report(tally.PeerUp, p)
	}
	p.lost, p.attempts = false, 0
	t.handler.PeerUp(now, p)
	t.newlyReady = append(t.newlyReady, p)
}

func (t *Table) report(kind tally.EventKind, p *Peer) {
	t.events.Event(tally.Event{Kind: kind, Name: p.certificate.Name, Addr: p.certificate.IPv6})
}
