package session

import (
	"fmt"
	"net/netip"
	"time"

	"castor/internal/base/fair"
	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/forward"
	"castor/internal/ratelimit"
	"castor/internal/trust/identity"
	"castor/internal/trust/seal"
	"castor/internal/wire"
)

// interest says why a peer is kept. Each kind has its own share of the table.
type interest uint8

const (
	calling  interest = iota // it asked for this node, and has no session yet
	answered                 // it has had a session
	wanted                   // this node has sent it packets
)

// peer is a member with which this node has or wants a session.
type peer struct {
	timer       mono.Timer
	certificate *identity.Certificate
	static      []byte
	interest    interest
	used        mono.Time

	// flow lasts as long as the peer. Its PKT numbers are the sessions' nonces.
	flow *forward.Outflow
	// sent and received give the ACK secrets of each direction.
	sent, received *secrets

	sessions []*session // oldest first
	// current is the newest session that the peer is known to hold.
	current *session
	// offer is this node's unanswered handshake.
	offer *offer
	// calls counts the handshakes offered since the peer last showed life.
	calls    int
	calledAt mono.Time
	// askedAfresh is set while an answer is due to a PKT that was not stale.
	askedAfresh bool
	// lost is set when too many have failed, and until the first session.
	lost bool

	// lastSize is that of the latest IP packet sent.
	lastSize int
	// tellAt is when the peer may next be told of a withdrawn subnet.
	tellAt mono.Time

	kept    fair.Share
	rescues ratelimit.Bucket
}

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

// admit returns the peer of a verified certificate, making it if need be.
func (t *Table) admit(now mono.Time, c *identity.Certificate) (*peer, error) {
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
	p := &peer{
		certificate: c, static: static, used: now, calledAt: mono.LongAgo, lost: true,
		sent: newSecrets(shared, own, c.ID), received: newSecrets(shared, c.ID, own),
	}
	p.flow = t.router.Open(c.ID, p.sent)
	t.peers.Put(c.ID, calling, 1, p)
	t.sweepAt = min(t.sweepAt, now.Add(sweepPeriod))
	return p, nil
}

// touch notes the use of a peer, coarsely, since it is done for every packet.
func (t *Table) touch(now mono.Time, p *peer, why interest) {
	if why > p.interest {
		p.interest = why
		t.peers.Put(p.certificate.ID, why, 1, p)
	}
	if now.Sub(p.used) >= time.Second {
		p.used = now
		t.peers.Touch(p.certificate.ID)
	}
}

// retire undoes a peer that has left the table. Parcels may still point to it.
func (t *Table) retire(p *peer) {
	t.router.Close(p.flow)
	t.answers.Stop(&p.timer)
	t.unbind(p)
	p.sessions, p.current, p.offer = nil, nil, nil
}

// alive notes that the peer has acknowledged a PKT of the session, or sent one.
func (t *Table) alive(now mono.Time, p *peer, s *session) {
	if s.dropped(p) {
		return
	}
	t.Subnets.Heard(now, s.certificate)
	if !s.confirmed {
		s.confirmed = true
		t.counters.SessionHandshakes++
		t.touch(now, p, answered)
	}
	if p.current == nil || s.born > p.current.born {
		p.current = s
		if s.certificate.IPv4 != p.certificate.IPv4 {
			t.unbind(p)
		}
		p.certificate = s.certificate
	} else if !p.lost {
		return
	}
	if p.lost {
		t.report(tally.PeerUp, p.certificate, p.certificate.IPv6)
	}
	p.lost, p.calls = false, 0
	t.bind(now, p)
	t.reachable = append(t.reachable, p)
}

// bind gives a peer those of its addresses that no live peer holds.
func (t *Table) bind(now mono.Time, p *peer) {
	t.Pins.Confirm(p.certificate)
	t.NoteClaims(now, p.certificate)
	for _, addr := range addresses(p.certificate) {
		if holder := t.byAddr[addr]; (holder == nil || holder.lost) && t.Pins.AllowsAddr(p.certificate.ID, addr) {
			t.byAddr[addr] = p
		}
	}
}

func (t *Table) unbind(p *peer) {
	for _, addr := range addresses(p.certificate) {
		if t.byAddr[addr] == p {
			delete(t.byAddr, addr)
		}
	}
}

func addresses(c *identity.Certificate) [2]netip.Addr { return [2]netip.Addr{c.IPv4.Addr(), c.IPv6} }

func (t *Table) report(kind tally.EventKind, c *identity.Certificate, addr netip.Addr) {
	t.out.Event(tally.Event{Kind: kind, Name: c.Name, Addr: addr})
}
