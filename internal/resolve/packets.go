package resolve

import (
	"net/netip"
	"time"

	"castor/internal/base/ippkt"
	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/resolve/subnet"
	"castor/internal/session"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// noticeGap is the least time between two notices to a peer that a subnet is withdrawn.
const noticeGap = 250 * time.Millisecond

// Packets carries IP packets between the host and the sessions, and checks their addresses both ways.
type Packets struct {
	addressPlan
	host     host
	sessions *session.Table
	subnets  *subnet.Table
	owners   *Owners
	searches *Searches
	refusals *Refusals
	groups   Groups
	counters *tally.Counters

	// noticeAt says when a peer may next be told of a withdrawn subnet.
	noticeAt map[*session.Peer]mono.Time
}

func newPackets(cfg Config, owners *Owners, searches *Searches, refusals *Refusals) *Packets {
	return &Packets{
		addressPlan: newAddressPlan(cfg.Self), host: host{cfg.Output, cfg.Counters}, sessions: cfg.Sessions, subnets: cfg.Subnets,
		owners: owners, searches: searches, refusals: refusals, groups: cfg.Groups, counters: cfg.Counters,
		noticeAt: map[*session.Peer]mono.Time{},
	}
}

// Send takes an IP packet from the host.
func (ps *Packets) Send(now mono.Time, packet []byte) {
	switch src, dst, ok := ippkt.Addresses(packet); {
	case !ok:
		ps.counters.Drop(tally.Malformed)
	case !ps.unicast(dst):
		ps.groups.HandlePacket(now, packet)
	case ps.own.Owns(dst):
		ps.counters.Drop(tally.WrongAddress)
	case !ps.own.Owns(src) && !ps.serves(src):
		ps.counters.Drop(tally.WrongAddress)
		ps.refusals.unserved(now, src)
	case !ps.inMesh(dst):
		ps.sendToGateway(now, packet, dst)
	default:
		ps.sendToOwner(now, packet, dst)
	}
}

func (ps *Packets) sendToOwner(now mono.Time, packet []byte, addr netip.Addr) {
	if p := ps.owners.peerAt(addr); p.Ready(now) {
		ps.sessions.Send(now, p, wire.PayloadIP, packet, nil)
	} else {
		ps.searches.wait(now, wire.Target{Addr: addr}, packet, nil)
	}
}

// sendToGateway sends a packet for an address outside the mesh to the node that offers it.
func (ps *Packets) sendToGateway(now mono.Time, packet []byte, dst netip.Addr) {
	via, standbys := ps.subnets.Route(now, dst)
	if via == nil {
		ps.host.refuse(packet)
	} else {
		ps.sendToOwner(now, packet, via.IPv6)
	}
	for _, c := range standbys {
		if p, err := ps.sessions.Admit(now, c); err == nil {
			ps.sessions.Initiate(now, p)
		}
	}
}

// Deliver hands a peer's packet to the host, if the peer may use its source and this node takes its destination.
func (ps *Packets) Deliver(now mono.Time, from *session.Peer, packet []byte) {
	if ps.accepts(now, from, packet) {
		ps.host.deliver(packet)
	} else {
		ps.counters.Drop(tally.WrongAddress)
	}
}

func (ps *Packets) accepts(now mono.Time, from *session.Peer, packet []byte) bool {
	switch src, dst, ok := ippkt.Addresses(packet); {
	case !ok || ps.inMesh(src) && !from.Certificate().Owns(src) || ps.own.Owns(src):
	case !ps.own.Owns(dst) && !ps.serves(dst):
		ps.sendServing(now, from)
	case !ps.inMesh(src) && !ps.subnets.Permits(from.Certificate().ID, src):
		ps.refusals.noRouteBack(now, from, src)
	case ps.inMesh(src) && !ps.owners.bindSource(now, from, src):
		ps.refusals.addressTaken(now, from)
	default:
		ps.refusals.delivered(from.Certificate(), src, dst)
		return true
	}
	return false
}

// DeliverMulticast hands a group's packet to the host, if its source address is the sender's.
func (ps *Packets) DeliverMulticast(sender *identity.Certificate, src netip.Addr, packet []byte) {
	if ps.owners.maySendFrom(sender, src) {
		ps.host.deliver(packet)
	} else {
		ps.counters.Drop(tally.WrongAddress)
	}
}

// serves reports whether an address is in a subnet that this node serves.
func (ps *Packets) serves(addr netip.Addr) bool {
	_, served := ps.subnets.Own(addr)
	return served && subnet.Routable(addr) && !ps.inMesh(addr)
}

// sendServing tells a peer which subnets this node still serves. A client thus
// learns of a withdrawal from its next packet, and need not poll.
func (ps *Packets) sendServing(now mono.Time, p *session.Peer) {
	if len(ps.own.Subnets) > 0 && p.Ready(now) && now >= ps.noticeAt[p] {
		ps.noticeAt[p] = now.Add(noticeGap)
		ps.sessions.Send(now, p, wire.PayloadServing, ps.subnets.Policy().Serving.Append(nil), nil)
	}
}

func (ps *Packets) forget(p *session.Peer) { delete(ps.noticeAt, p) }
