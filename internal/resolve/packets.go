package resolve

import (
	"net/netip"
	"time"

	"castor/internal/base/ippkt"
	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/resolve/hosts"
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
	hosts    *hosts.Directory
	searches *Searches
	refusals *Refusals
	groups   Groups
	counters *tally.Counters

	// noticeAt says when a peer may next be told of a withdrawn subnet or a misplaced host.
	noticeAt map[*session.Peer]mono.Time
}

func newPackets(cfg Config, owners *Owners, searches *Searches, refusals *Refusals) *Packets {
	return &Packets{
		addressPlan: newAddressPlan(cfg.Self), host: host{cfg.Output, owners.hosts, cfg.Counters}, sessions: cfg.Sessions, subnets: cfg.Subnets,
		owners: owners, hosts: owners.hosts, searches: searches, refusals: refusals, groups: cfg.Groups, counters: cfg.Counters,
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
		if lan := ps.hosts.LAN(); lan != nil && ps.own.Owns(src) {
			lan.Multicast(packet)
		}
	case ps.own.Owns(dst):
		ps.counters.Drop(tally.WrongAddress)
	case !ps.own.Owns(src) && !ps.serves(src):
		ps.counters.Drop(tally.WrongAddress)
		ps.refusals.unserved(now, src)
	case !ps.inMesh(dst):
		ps.sendToGateway(now, nil, packet, dst)
	default:
		ps.sendToOwner(now, nil, packet, dst)
	}
}

// sendToOwner sends a packet to the node or the plain host with an address. from is the plain host that has sent it, or nil.
func (ps *Packets) sendToOwner(now mono.Time, from *hosts.Host, packet []byte, addr netip.Addr) {
	p := ps.owners.peerAt(addr)
	if p == nil {
		if h := ps.hosts.Find(now, wire.Target{Addr: addr}); h.Local() {
			ps.hosts.Deliver(now, h, packet)
			return
		} else if h != nil {
			p = ps.owners.peerAt(h.Server().IPv6)
		}
	}
	if p.Ready(now) {
		ps.sessions.SendPacket(now, p, packet)
	} else {
		ps.searches.wait(now, from, wire.Target{Addr: addr}, packet, nil)
	}
}

// sendToGateway sends a packet for an address outside the mesh to the node that offers it.
func (ps *Packets) sendToGateway(now mono.Time, from *hosts.Host, packet []byte, dst netip.Addr) {
	via, standbys := ps.subnets.Route(now, dst)
	if via == nil {
		ps.host.refuse(from, packet)
	} else {
		ps.sendToOwner(now, from, packet, via.IPv6)
	}
	for _, c := range standbys {
		if p, err := ps.sessions.Admit(now, c); err == nil {
			ps.sessions.Initiate(now, p)
		}
	}
}

// Deliver hands a peer's packet to this node's stack or to a plain host, if the peer may use its source and this node takes its destination.
func (ps *Packets) Deliver(now mono.Time, from *session.Peer, packet []byte) {
	src, dst, ok := ippkt.Addresses(packet)
	switch to := ps.localHost(now, dst); {
	case !ok || !ps.accepts(now, from, src, dst, to != nil):
		ps.counters.Drop(tally.WrongAddress)
	case to != nil:
		ps.hosts.Deliver(now, to, packet)
	default:
		ps.host.deliver(packet)
	}
}

func (ps *Packets) accepts(now mono.Time, from *session.Peer, src, dst netip.Addr, toHost bool) bool {
	fromNode, toNode := from.Certificate().Owns(src), ps.own.Owns(dst) || ps.serves(dst)
	switch {
	case ps.own.Owns(src) || ps.inMesh(src) && !fromNode && !ps.vouches(now, from, src):
	case !toNode && !toHost && ps.hosts.Plan.ForHosts(dst):
		ps.sendMisplaced(now, from, dst)
		ps.hosts.Seek(now, dst)
	case !toNode && !toHost:
		ps.sendServing(now, from)
	case !ps.inMesh(src) && !ps.subnets.Permits(from.Certificate().ID, src):
		ps.refusals.noRouteBack(now, from, src)
	case fromNode && ps.inMesh(src) && !ps.owners.bindSource(now, from, src):
		ps.refusals.addressTaken(now, from)
	default:
		ps.refusals.delivered(from.Certificate(), src, dst)
		return true
	}
	return false
}

// DeliverMulticast hands a group's packet to this node's stack and its plain hosts, if its source address is the
// sender's or one of the sender's hosts'. Those send mDNS from their link-local addresses, which no node has.
func (ps *Packets) DeliverMulticast(sender *identity.Certificate, src netip.Addr, packet []byte) {
	linkLocal := src.Is6() && !src.Is4In6() && src.IsLinkLocalUnicast() && src != ps.hosts.Plan.RouterLinkLocal
	fromHost := !sender.Owns(src) && (linkLocal && sender.MayServeHosts() || ps.hosts.MaySendFrom(sender, src))
	if !ps.owners.maySendFrom(sender, src) && (!fromHost || ippkt.ConfiguresLink(packet)) {
		ps.counters.Drop(tally.WrongAddress)
		return
	}
	ps.host.deliver(packet)
	if lan := ps.hosts.LAN(); lan != nil {
		lan.Multicast(packet)
	}
}

// DeliverOwnCopy hands this node's stack the multicast of one of its own plain hosts.
func (ps *Packets) DeliverOwnCopy(packet []byte) { ps.host.deliver(packet) }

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
