package resolve

import (
	"net/netip"

	"castor/internal/base/ippkt"
	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/resolve/hosts"
	"castor/internal/session"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// SendForHost takes a unicast packet of a plain host that this node serves. The caller has checked its source.
func (ps *Packets) SendForHost(now mono.Time, from *hosts.Host, packet []byte) {
	switch _, dst, _ := ippkt.Addresses(packet); {
	case !ps.unicast(dst):
		ps.counters.Drop(tally.NotUnicast)
	case ps.own.Owns(dst), ps.serves(dst) && !ps.subnets.OfferedNearer(dst):
		ps.host.deliver(packet)
	case !ps.inMesh(dst):
		ps.sendToGateway(now, from, packet, dst)
	default:
		ps.sendToOwner(now, from, packet, dst)
	}
}

// localHost returns the plain host with an address, if this node serves it.
func (ps *Packets) localHost(now mono.Time, addr netip.Addr) *hosts.Host {
	if h := ps.hosts.Find(now, wire.Target{Addr: addr}); h.Local() {
		return h
	}
	return nil
}

// vouches reports whether a peer may send from a plain host's address.
func (ps *Packets) vouches(now mono.Time, from *session.Peer, src netip.Addr) bool {
	ok, disputed := ps.hosts.Vouch(now, from.Certificate(), src)
	if disputed {
		ps.sendMisplaced(now, from, src)
	}
	return ok
}

// sendMisplaced tells a peer that a host is not where it takes it to be.
func (ps *Packets) sendMisplaced(now mono.Time, p *session.Peer, addr netip.Addr) {
	if p.Ready(now) && now >= ps.noticeAt[p] {
		ps.noticeAt[p] = now.Add(noticeGap)
		ps.sessions.Send(now, p, wire.PayloadMisplaced, wire.Target{Addr: addr}.Append(nil), nil)
	}
}

// Serves reports whether a plain host with an address is known to be at a node.
func (ps *Packets) Serves(node *identity.Certificate, addr netip.Addr) bool {
	return ps.hosts.Serves(node, addr)
}

// hostMesh implements hosts.Mesh. It holds only the resolver, so the directory can be built before the parts that it calls.
type hostMesh struct{ r *Resolver }

func (m hostMesh) Announce(now mono.Time, payload []byte, thorough bool) bool {
	return m.r.Announcer.Announce(now, payload, thorough)
}

func (m hostMesh) Alone() bool { return !m.r.Announcer.hasNeighbor() }

func (m hostMesh) IsNode(target wire.Target) bool {
	o := m.r.Owners
	return claims(o.own, target) || !o.firstKeys.Allows(o.own.ID, target) || m.r.Searches.heard.ever(target) ||
		o.peerFor(target) != nil || o.likelyOwner(target) != nil
}

func (m hostMesh) Found(now mono.Time, target wire.Target) { m.r.Searches.hostFound(now, target) }
