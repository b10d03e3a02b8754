package resolve

import (
	"net/netip"

	"castor/internal/base/fair"
	"castor/internal/base/mono"
	"castor/internal/resolve/directory"
	"castor/internal/resolve/hosts"
	"castor/internal/resolve/subnet"
	"castor/internal/session"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// Owners decides which member owns an address or a name, when certificates may claim the same.
type Owners struct {
	own       *identity.Certificate
	sessions  *session.Table
	neighbors Neighbors
	limiter   Limiter
	firstKeys *directory.Pins
	subnets   *subnet.Table
	conflicts *Conflicts
	hosts     *hosts.Directory

	// byAddr binds each address to the first live peer that claimed it.
	byAddr map[netip.Addr]*session.Peer
}

func newOwners(cfg Config, conflicts *Conflicts, hosts *hosts.Directory) *Owners {
	return &Owners{
		own: cfg.Self.Certificate, sessions: cfg.Sessions, neighbors: cfg.Neighbors, limiter: cfg.Limiter,
		firstKeys: cfg.FirstKeys, subnets: cfg.Subnets, conflicts: conflicts, hosts: hosts, byAddr: map[netip.Addr]*session.Peer{},
	}
}

// Bind gives a peer those of its addresses that no live peer or other first key holds.
func (o *Owners) Bind(now mono.Time, p *session.Peer) {
	c := p.Certificate()
	o.confirm(now, c)
	for _, addr := range addressesOf(c) {
		if !o.byAddr[addr].Live() && o.firstKeys.AllowsAddr(c.ID, addr) {
			o.byAddr[addr] = p
		}
	}
}

// Unbind frees a peer's addresses.
func (o *Owners) Unbind(p *session.Peer) {
	for _, addr := range addressesOf(p.Certificate()) {
		if o.byAddr[addr] == p {
			delete(o.byAddr, addr)
		}
	}
}

// NoteClaims remembers a certificate's claims, and compares them with those of
// this node, its peers and its neighbours.
func (o *Owners) NoteClaims(now mono.Time, c *identity.Certificate) {
	o.remember(now, c)
	o.conflicts.compare(now, c, o.own)
	if holder := o.byAddr[c.IPv4.Addr()]; holder.Live() {
		o.conflicts.compare(now, c, holder.Certificate())
	}
	for _, n := range o.neighbors.All() {
		if n.Usable(now) {
			o.conflicts.compare(now, c, n.Certificate)
		}
	}
}

// confirm is NoteClaims for a certificate that a handshake has just shown to be current.
func (o *Owners) confirm(now mono.Time, c *identity.Certificate) {
	o.firstKeys.Confirm(c)
	o.NoteClaims(now, c)
}

// remember adds a member to the known nodes, and reports the claims that another first key holds.
func (o *Owners) remember(now mono.Time, c *identity.Certificate) {
	o.firstKeys.Note(c)
	o.hosts.Yield(c)
	o.limiter.Remember(now, c.ID)
	if !o.firstKeys.AllowsName(c) {
		o.conflicts.note(now, NameConflict, c)
	}
	if !o.firstKeys.AllowsAddr(c.ID, c.IPv4.Addr()) {
		o.conflicts.note(now, AddressConflict, c)
	}
}

// holds reports whether a certificate claims a target that no other key was seen with first.
func (o *Owners) holds(c *identity.Certificate, target wire.Target) bool {
	return claims(c, target) && o.firstKeys.Allows(c.ID, target)
}

// peerAt returns the peer to which an address is bound, or nil.
func (o *Owners) peerAt(addr netip.Addr) *session.Peer { return o.byAddr[addr] }

// peerFor returns the peer that owns an address or a name, or nil.
func (o *Owners) peerFor(target wire.Target) *session.Peer {
	if target.Addr.IsValid() {
		return o.byAddr[target.Addr]
	}
	for p := range o.sessions.All() {
		if o.holds(p.Certificate(), target) && p.Live() {
			return p
		}
	}
	return nil
}

// likelyOwner returns the certificate of a live peer, a neighbour or a gateway that claims a target, or nil.
func (o *Owners) likelyOwner(target wire.Target) *identity.Certificate {
	if p := o.byAddr[target.Addr]; p.Live() {
		return p.Certificate()
	}
	for _, n := range o.neighbors.All() {
		if o.holds(n.Certificate, target) {
			return n.Certificate
		}
	}
	return o.subnets.Certificate(target.Addr)
}

// maySendFrom reports whether a member claims an address that nobody else holds.
func (o *Owners) maySendFrom(c *identity.Certificate, src netip.Addr) bool {
	holder := o.byAddr[src]
	taken := holder.Live() && holder.Certificate().ID != c.ID
	return !taken && c.Owns(src) && !o.own.Owns(src) && o.firstKeys.AllowsAddr(c.ID, src)
}

// bindSource reports whether a peer owns an address that its certificate claims, and binds it if it is free.
func (o *Owners) bindSource(now mono.Time, p *session.Peer, src netip.Addr) bool {
	switch holder := o.byAddr[src]; {
	case holder == p:
	case !o.firstKeys.AllowsAddr(p.Certificate().ID, src):
		o.remember(now, p.Certificate())
		return false
	case holder.Live():
		// The holder may be the same machine before it was reinstalled. It then
		// won't respond, becomes lost, and frees the address.
		o.sessions.Initiate(now, holder)
		return false
	default:
		o.Bind(now, p)
	}
	return true
}

func (o *Owners) usage() fair.Usage {
	return fair.Usage{Name: "peer_addresses", Used: len(o.byAddr), Limit: 2 * session.MaxPeers}
}
