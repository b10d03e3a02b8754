package resolve

import (
	"net/netip"
	"time"

	"castor/internal/base/fair"
	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/ratelimit"
	"castor/internal/resolve/directory"
	"castor/internal/session"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

const (
	maxRefusals = 32
	// refusalMemory is how long a refused packet is shown. A refused claim is shown as long as a conflict.
	refusalMemory = time.Minute
)

// refusalNotices bounds the notices and the handshakes that refusals cause, whoever provokes them.
var refusalNotices = ratelimit.Rate{Every: 2 * time.Second, Burst: 8}

// RefusalKind says who refuses what.
type RefusalKind uint8

// The kinds of refusal.
const (
	// NoRouteBack means that this node drops packets from a subnet of the peer's, to which it takes no route.
	NoRouteBack RefusalKind = iota
	// UnservedSource means that this node drops the host's packets from an address that it neither owns nor serves.
	UnservedSource
	// PeerHasNoRouteBack is the peer's word that it drops packets from a subnet of this node's.
	PeerHasNoRouteBack
	// PeerDisputesAddress is the peer's word that another key holds this node's IPv4 address.
	PeerDisputesAddress
	// PeerDisputesName is the peer's word that another key holds this node's name.
	PeerDisputesName
)

// Refusal is traffic that stops because of its source.
type Refusal struct {
	Kind RefusalKind
	// Peer is the other node's name, or "".
	Peer string
	// Source is the subnet or the address whose packets are dropped.
	Source netip.Prefix
}

type refusalKey struct {
	kind   RefusalKind
	peer   identity.ID
	source netip.Prefix
}

type refusal struct {
	Refusal
	noticed, told mono.Time
}

// Refusals remembers why packets were dropped for their source, at this node or at a peer.
// The sender can't see that by itself, as its PKTs are acknowledged, so it is told.
type Refusals struct {
	own       *identity.Certificate
	sessions  *session.Table
	firstKeys *directory.Pins
	counters  *tally.Counters

	table     *fair.Table[refusalKey, RefusalKind, *refusal]
	allowance ratelimit.Bucket
	// untold are members with a disputed claim, with which a session is to be made.
	untold []*identity.Certificate
}

func newRefusals(cfg Config) *Refusals {
	return &Refusals{
		own: cfg.Self.Certificate, sessions: cfg.Sessions, firstKeys: cfg.FirstKeys, counters: cfg.Counters,
		table: fair.NewTable[refusalKey, RefusalKind, *refusal](maxRefusals, nil),
	}
}

func (rs *Refusals) note(now mono.Time, kind RefusalKind, peer *identity.Certificate, source netip.Prefix) *refusal {
	key, name := refusalKey{kind: kind, source: source}, ""
	if peer != nil {
		key.peer, name = peer.ID, peer.Name
	}
	r := rs.table.Get(key)
	if r == nil {
		r = &refusal{Refusal: Refusal{kind, name, source}, told: mono.LongAgo}
		rs.table.Put(key, kind, 1, r)
	}
	r.noticed = now
	return r
}

func (rs *Refusals) tell(now mono.Time, p *session.Peer, notice wire.Refusal) bool {
	if !p.Ready(now) || !rs.allowance.Take(now, refusalNotices, 1) {
		return false
	}
	rs.sessions.Send(now, p, wire.PayloadRefusal, notice.Append(nil), nil)
	return true
}

// unserved takes a packet of the host's with a source that no peer would accept.
func (rs *Refusals) unserved(now mono.Time, src netip.Addr) {
	if src.IsGlobalUnicast() {
		rs.note(now, UnservedSource, nil, netip.PrefixFrom(src, src.BitLen()))
	}
}

// noRouteBack takes a peer's packet from outside the mesh that was dropped. One from a subnet
// that the peer's certificate lacks is a forgery, which no setting should let in.
func (rs *Refusals) noRouteBack(now mono.Time, p *session.Peer, src netip.Addr) {
	c, longest := p.Certificate(), -1
	for i, subnet := range c.Subnets {
		if subnet.Contains(src) && (longest < 0 || subnet.Bits() > c.Subnets[longest].Bits()) {
			longest = i
		}
	}
	if longest < 0 {
		return
	}
	r := rs.note(now, NoRouteBack, c, c.Subnets[longest])
	if now.Sub(r.told) >= refusalMemory/4 && rs.tell(now, p, wire.Refusal{Ground: wire.NoRouteBack, Subnet: uint8(longest)}) {
		r.told = now
	}
}

// addressTaken takes a peer's packet that was dropped because another key holds its source.
func (rs *Refusals) addressTaken(now mono.Time, p *session.Peer) {
	rs.tell(now, p, wire.Refusal{Ground: wire.AddressTaken})
}

// Greet tells a peer that has come up which of its claims another key holds.
func (rs *Refusals) Greet(now mono.Time, p *session.Peer) {
	c := p.Certificate()
	if rs.disputesAddress(c) {
		rs.addressTaken(now, p)
	}
	if rs.disputesName(c) {
		rs.tell(now, p, wire.Refusal{Ground: wire.NameTaken})
	}
}

func (rs *Refusals) disputesAddress(c *identity.Certificate) bool {
	return rs.own.Owns(c.IPv4.Addr()) || !rs.firstKeys.AllowsAddr(c.ID, c.IPv4.Addr())
}

func (rs *Refusals) disputesName(c *identity.Certificate) bool {
	return rs.own.Name == c.Name || !rs.firstKeys.AllowsName(c)
}

// approach has a session made with a member whose claim is disputed, so that Greet can tell it.
func (rs *Refusals) approach(now mono.Time, c *identity.Certificate) {
	if c.ID != rs.own.ID && (rs.disputesAddress(c) || rs.disputesName(c)) && rs.allowance.Take(now, refusalNotices, 1) {
		rs.untold = append(rs.untold, c)
	}
}

func (rs *Refusals) advance(now mono.Time) {
	for _, c := range rs.untold {
		rs.sessions.Connect(now, c)
	}
	rs.untold = nil
}

// Handle takes a peer's sealed notice. It is only shown, so a peer that lies changes nothing.
func (rs *Refusals) Handle(now mono.Time, from *identity.Certificate, content []byte) {
	switch notice, err := wire.ParseRefusal(content); {
	case err != nil:
		rs.counters.Drop(tally.Malformed)
	case notice.Ground == wire.AddressTaken:
		rs.note(now, PeerDisputesAddress, from, rs.ownIPv4())
	case notice.Ground == wire.NameTaken:
		rs.note(now, PeerDisputesName, from, netip.Prefix{})
	case notice.Ground == wire.NoRouteBack && int(notice.Subnet) < len(rs.own.Subnets):
		rs.note(now, PeerHasNoRouteBack, from, rs.own.Subnets[notice.Subnet])
	}
}

func (rs *Refusals) ownIPv4() netip.Prefix { return netip.PrefixFrom(rs.own.IPv4.Addr(), 32) }

// delivered forgets the refusals that a peer's packet shows to be over.
func (rs *Refusals) delivered(from *identity.Certificate, src, dst netip.Addr) {
	if rs.table.Len() == 0 {
		return
	}
	if dst == rs.own.IPv4.Addr() {
		rs.table.Delete(refusalKey{PeerDisputesAddress, from.ID, rs.ownIPv4()})
	}
	for _, subnet := range from.Subnets {
		if subnet.Contains(src) && !from.Owns(src) {
			rs.table.Delete(refusalKey{NoRouteBack, from.ID, subnet})
		}
	}
	for _, subnet := range rs.own.Subnets {
		if subnet.Contains(dst) && !rs.own.Owns(dst) {
			rs.table.Delete(refusalKey{PeerHasNoRouteBack, from.ID, subnet})
		}
	}
}

// Recent returns the refusals that were noticed lately.
func (rs *Refusals) Recent(now mono.Time) (recent []Refusal) {
	for r := range rs.table.Values() {
		memory := refusalMemory
		if r.Kind == PeerDisputesAddress || r.Kind == PeerDisputesName {
			memory = conflictMemory
		}
		if now.Sub(r.noticed) < memory {
			recent = append(recent, r.Refusal)
		}
	}
	return recent
}

func (rs *Refusals) usage() fair.Usage {
	return fair.Usage{Name: "refusals", Used: rs.table.Len(), Limit: maxRefusals}
}
