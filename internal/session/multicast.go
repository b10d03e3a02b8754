package session

import (
	"net/netip"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/forward"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// Groups is the multicast layer, which sends through the methods in this file.
type Groups interface {
	// HandlePacket takes this node's own packets for any address that is not unicast.
	HandlePacket(now mono.Time, packet []byte)
	// Hear takes every announcement.
	Hear(now mono.Time, a *forward.Arrival)
	// Told takes the content of a peer's report.
	Told(now mono.Time, from *identity.Certificate, content []byte)
	// Open takes a body for which a peer has vouched, with its key if that came too.
	// It reports whether it had the key.
	Open(now mono.Time, from *identity.Certificate, key, body []byte) bool
	// PeerReady follows each handshake, and Rejoin the first neighbour of a node that had none.
	PeerReady(now mono.Time, id identity.ID)
	Rejoin(now mono.Time)
}

// Settled is told the fate of a copy or a report. It must not call the table.
type Settled func(now mono.Time, acknowledged bool)

// Copy is a group's packet, for one member. Nothing that it points to may change.
type Copy struct {
	Body []byte
	Key  *[wire.GroupKeySize]byte
	// KeyKnown says that the member has the key. A rescue carries it all the same.
	KeyKnown     bool
	Conversation uint32
	Settled      Settled
}

// Ready reports whether SendCopy and Report may be called for a member.
func (t *Table) Ready(now mono.Time, id identity.ID) bool { return t.peers.Get(id).ready(now) }

// Call offers a member a session, unless that was done a moment ago.
func (t *Table) Call(now mono.Time, c *identity.Certificate) {
	if p, err := t.admit(now, c); err == nil && p.worthCalling(now) {
		t.touch(now, p, calling)
		t.call(now, p)
	}
}

// SendCopy sends a body after a ticket, by which the session vouches for it. So no
// other member can pass a packet off as this node's, although all have its key.
func (t *Table) SendCopy(now mono.Time, to identity.ID, c Copy) {
	p := t.peers.Get(to)
	t.router.Send(now, p.flow, &copyParcel{t.pack(now, p, wire.PayloadCopy, nil, nil), c})
}

type copyParcel struct {
	*parcel
	of Copy
}

func (c *copyParcel) Seal(dst []byte, ref wire.Ref) []byte {
	var key []byte
	if rescue := c.envelope.Number != 0; rescue || !c.of.KeyKnown {
		c.envelope.Kind, key = wire.PayloadKeyedCopy, c.of.Key[:]
	}
	return append(c.seal(dst, ref, key, c.of.Body), c.of.Body...)
}

func (*copyParcel) Shared() bool { return true }

func (c *copyParcel) Conversation() uint32 { return c.of.Conversation }

func (c *copyParcel) Settle(now mono.Time, outcome forward.Outcome) {
	c.parcel.Settle(now, outcome)
	c.of.Settled(now, outcome.Acknowledged)
}

// Report tells a source which of its groups this node is in.
func (t *Table) Report(now mono.Time, to identity.ID, content []byte, settled Settled) {
	p := t.peers.Get(to)
	t.router.Send(now, p.flow, &reportParcel{t.pack(now, p, wire.PayloadReport, content, nil), settled})
}

type reportParcel struct {
	*parcel
	settled Settled
}

func (r *reportParcel) Settle(now mono.Time, outcome forward.Outcome) {
	r.parcel.Settle(now, outcome)
	r.settled(now, outcome.Acknowledged)
}

// InRange reports whether this node has a neighbour.
func (t *Table) InRange() bool { return len(t.neighbors.All()) > 0 }

// Announce floods a query or a report, and reports whether it could.
func (t *Table) Announce(now mono.Time, payload []byte, thorough bool) bool {
	return t.announce(now, payload, thorough)
}

// Flood floods a program's packet, and reports whether the allowance let it.
func (t *Table) Flood(now mono.Time, payload []byte) bool {
	hasOtherWay := wire.PayloadKind(payload[0]) == wire.PayloadGroupFlood
	return t.router.AnnounceBulk(now, t.announcements(now), payload, hasOtherWay)
}

// DeliverFrom hands this node's stack a group's packet, if its source address is the sender's.
func (t *Table) DeliverFrom(sender *identity.Certificate, src netip.Addr, packet []byte) {
	holder := t.byAddr[src]
	taken := holder != nil && !holder.lost && holder.certificate.ID != sender.ID
	if taken || !sender.Owns(src) || t.self.Certificate.Owns(src) || !t.Pins.AllowsAddr(sender.ID, src) {
		t.counters.Drop(tally.WrongAddress)
		return
	}
	t.counters.PKTsDelivered++
	t.out.Packet(packet)
}
