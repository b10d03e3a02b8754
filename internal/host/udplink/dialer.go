package udplink

import (
	"bytes"
	"cmp"
	"errors"
	"net/netip"
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/host/udpsock"
)

const (
	// A peer is dialled again after firstDialGap, and then after twice as long each time, up to maxDialGap.
	firstDialGap = time.Second
	maxDialGap   = 10 * time.Second
	// A dialer that gets no answer keeps its own port for newPortAfter.
	newPortAfter = 30 * time.Second
	// maxAddresses bounds those of one name, in each family.
	maxAddresses = 4
	// A tunnel costs as much as a radio link of about 6 Mbit/s, and more by a part of its round trip. So a good
	// radio link beside it is preferred, and so is the nearer of two listeners.
	baseCost      = time.Millisecond
	roundTripPart = 20
)

// Why an initiation went nowhere.
var (
	ErrThroughMesh = errors.New("the only route to it leads through the mesh")
	errSelf        = errors.New("it is this node")
)

// Peer is a listener that this node is to dial.
type Peer struct {
	Address Address
	// Cost, unless it is zero, stands in for the one that the round trip gives.
	Cost time.Duration
}

// peer is dialled in rounds, whenever it has no tunnel that works.
type peer struct {
	Peer
	tunnel    *tunnel
	roundTrip time.Duration

	// addresses outlast a lookup that fails.
	addresses []netip.Addr
	lookupErr error
	lookingUp bool

	// attempts are those of the latest round, which was at dialedAt.
	attempts         []attempt
	dialedAt, dialAt mono.Time
	// rounds counts those since a member was last its neighbour, and opened those of them that gave a tunnel.
	rounds, opened int
	// unanswered is set if the last round that has had its time gave none.
	unanswered bool
}

// attempt is an initiation to one of a peer's addresses. All are tried at once, and the first to answer is used.
type attempt struct {
	*initiation
	remote netip.AddrPort
	path   udpsock.Path
	err    error
}

func (p *peer) cost() time.Duration {
	return cmp.Or(p.Cost, baseCost+min(p.roundTrip, time.Second)/roundTripPart)
}

func (p *peer) succeed() { p.rounds, p.opened, p.dialAt = 0, 0, p.dialedAt.Add(firstDialGap) }

// hurry has the next round come at once, as something has changed.
func (p *peer) hurry(now mono.Time) { p.dialAt, p.rounds = now, min(p.rounds, 1) }

// SetPeers replaces the peers, of which there are MaxPeers at most. One that stays is not disturbed.
func (h *Hub) SetPeers(now mono.Time, wanted []Peer) {
	former := h.peers
	h.peers = nil
	for _, w := range wanted {
		p := new(peer)
		if i := slices.IndexFunc(former, func(old *peer) bool { return old.Address == w.Address }); i >= 0 {
			p = former[i]
			former = slices.Delete(former, i, i+1)
		} else if addr, ok := w.Address.Literal(); ok {
			p.addresses = []netip.Addr{addr}
		}
		if p.Peer = w; p.tunnel != nil {
			h.core.SetPortCost(now, p.tunnel.port, p.cost())
		}
		h.peers = append(h.peers, p)
	}
	for _, p := range former {
		if p.tunnel != nil {
			h.closeTunnel(now, p.tunnel, "it is no longer a peer")
		}
	}
	if len(h.peers) == 0 {
		h.closeEndpoint(&h.dialer)
	}
	h.wakeAt(now)
}

// stuck reports whether a round is due, and nothing has come of the dialer's port for long. A NAT or
// a firewall may hold a wrong mapping for it, which each round would keep alive.
func (h *Hub) stuck(now mono.Time) bool {
	return h.dialer.socket != nil && now.Sub(h.dialer.triedAt) >= newPortAfter &&
		!slices.ContainsFunc(h.peers, func(p *peer) bool { return p.tunnel != nil || now < p.dialAt && now.Sub(p.dialedAt) < firstDialGap }) &&
		slices.ContainsFunc(h.peers, func(p *peer) bool { return p.unanswered && now >= p.dialAt })
}

func (h *Hub) advancePeers(now mono.Time) {
	if h.stuck(now) {
		h.closeEndpoint(&h.dialer)
	}
	if len(h.peers) == 0 || !h.keepOpen(now, &h.dialer, 0) {
		return
	}
	for _, p := range h.peers {
		if p.tunnel != nil && !p.tunnel.suspect() && p.tunnel.proveBy == 0 {
			continue
		}
		if now >= p.dialAt {
			h.lookUp(p)
			h.dial(now, p)
		}
		h.wakeAt(p.dialAt)
	}
}

func (h *Hub) lookUp(p *peer) {
	if _, literal := p.Address.Literal(); !literal && !p.lookingUp {
		p.lookingUp = true
		h.network.LookUp(p.Address.Host)
	}
}

// Resolved takes the result of Network.LookUp.
func (h *Hub) Resolved(now mono.Time, host string, found []netip.Addr, err error) {
	addresses := chooseAddresses(found)
	for _, p := range h.peers {
		if p.Address.Host != host {
			continue
		}
		p.lookingUp, p.lookupErr = false, err
		if err != nil || slices.Equal(addresses, p.addresses) {
			continue
		}
		// The round's attempts keep their time, so that a name whose addresses rotate can't cut each short.
		if p.addresses = addresses; p.tunnel == nil || p.tunnel.suspect() {
			h.attemptNew(now, p)
		}
	}
}

func chooseAddresses(found []netip.Addr) []netip.Addr {
	var ipv4, ipv6 []netip.Addr
	for _, addr := range found {
		if addr = addr.Unmap(); addr.Is4() {
			ipv4 = append(ipv4, addr)
		} else {
			ipv6 = append(ipv6, addr)
		}
	}
	return slices.Concat(ipv6[:min(len(ipv6), maxAddresses)], ipv4[:min(len(ipv4), maxAddresses)])
}

func (h *Hub) dial(now mono.Time, p *peer) {
	p.unanswered = p.unanswered || len(p.attempts) > 0 && now.Sub(p.dialedAt) >= firstDialGap
	p.attempts, p.dialAt = nil, now.Add(min(firstDialGap<<min(p.rounds, 8), maxDialGap))
	p.rounds++
	h.attemptNew(now, p)
}

// attemptNew sends an initiation to each address that has had none in this round.
func (h *Hub) attemptNew(now mono.Time, p *peer) {
	if len(p.attempts) == 0 {
		p.dialedAt = now
	}
	for _, addr := range p.addresses {
		a := attempt{remote: netip.AddrPortFrom(addr, p.Address.Port)}
		if h.dialer.socket == nil || slices.ContainsFunc(p.attempts, func(old attempt) bool { return old.remote == a.remote }) {
			continue
		}
		if a.path = h.underlay.pathTo(udpsock.Path{Remote: a.remote}); !a.path.Remote.IsValid() {
			a.err = ErrThroughMesh
		} else {
			a.initiation, a.err = h.handshaker.initiate(h.newIndex(), p.rounds)
		}
		if p.attempts = append(p.attempts, a); a.err == nil {
			h.dialer.socket.Send(a.path, a.datagram)
		}
	}
}

func (h *Hub) findAttempt(local index) (*peer, *attempt) {
	for _, p := range h.peers {
		for i, a := range p.attempts {
			if a.initiation != nil && a.local == local {
				return p, &p.attempts[i]
			}
		}
	}
	return nil, nil
}

// blame reports whether an initiation is one of this node's, and if so notes why it has come to nothing.
func (h *Hub) blame(datagram []byte, cause error) (own bool) {
	for _, p := range h.peers {
		for i, a := range p.attempts {
			if a.initiation != nil && bytes.Equal(a.datagram, datagram) {
				p.attempts[i].err = cause
				return true
			}
		}
	}
	return false
}

func (h *Hub) recognizeOwn(datagram []byte) bool { return h.blame(datagram, errSelf) }

// receiveResponse takes one that has the mesh's tag.
func (h *Hub) receiveResponse(now mono.Time, receiver index, datagram []byte) {
	p, a := h.findAttempt(receiver)
	if p == nil {
		return // another of the peer's addresses has been quicker
	}
	if t := p.tunnel; t != nil && !t.suspect() { // it has come back to life, or wanted only the proof of its path
		if a.remote == t.arrival.Remote {
			t.proveBy, p.attempts, p.unanswered = 0, nil, false
			p.succeed()
		}
		return
	}
	c := h.handshaker.finish(a.initiation, datagram)
	if c == nil {
		h.drops.Unauthentic++
		a.initiation = nil // Noise can't go on after a failure
		return
	}
	if p.tunnel != nil {
		h.closeTunnel(now, p.tunnel, "a new one has been dialled")
	}
	p.tunnel = &tunnel{channel: c, endpoint: &h.dialer, peer: p, arrival: udpsock.Path{Remote: a.remote}}
	p.attempts, p.roundTrip, p.unanswered, p.opened = nil, now.Sub(p.dialedAt), false, p.opened+1
	h.openTunnel(now, p.tunnel, p.cost())
}
