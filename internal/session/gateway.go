package session

import (
	"net/netip"
	"time"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/resolve/subnet"
	"castor/internal/wire"
)

// tellGap is the least time between two notices to a peer that a subnet is withdrawn.
const tellGap = 250 * time.Millisecond

// behind reports whether an address is in a subnet that this node serves.
func (t *Table) behind(addr netip.Addr) bool {
	_, served := t.Subnets.Own(addr)
	return served && subnet.Routable(addr) && !t.inMesh(addr)
}

// sendBeyond sends a packet for an address outside the mesh to the node that offers it.
func (t *Table) sendBeyond(now mono.Time, packet []byte, dst netip.Addr) {
	via, standbys := t.Subnets.Route(now, dst)
	if via == nil {
		t.refuse(packet)
	} else if p := t.byAddr[via.IPv6]; p.ready(now) {
		t.send(now, p, packet, nil)
	} else {
		t.wait(now, wire.Target{Addr: via.IPv6}, packet, nil)
	}
	for _, c := range standbys {
		if p, err := t.admit(now, c); err == nil {
			t.call(now, p)
		}
	}
}

// takes reports whether a peer's packet is for this node or a subnet that it
// serves. A peer that counts on a withdrawn one is told, and so needs no polling.
func (t *Table) takes(now mono.Time, p *peer, dst netip.Addr) bool {
	if t.self.Certificate.Owns(dst) || t.behind(dst) {
		return true
	}
	if len(t.self.Certificate.Subnets) > 0 && p.ready(now) && now >= p.tellAt {
		p.tellAt = now.Add(tellGap)
		t.sendAs(now, p, wire.PayloadServing, t.Subnets.Policy().Serving.Append(nil), nil)
	}
	return false
}

// deliverFromBeyond hands over a packet whose source is outside the mesh.
func (t *Table) deliverFromBeyond(p *peer, src netip.Addr, packet []byte) {
	if !t.Subnets.Permits(p.certificate.ID, src) {
		t.counters.Drop(tally.WrongAddress)
		return
	}
	t.counters.PKTsDelivered++
	t.out.Packet(packet)
}

func (t *Table) receiveServing(now mono.Time, p *peer, content []byte) {
	if serving, err := wire.ParseServing(content); err == nil {
		t.Subnets.Told(now, p.certificate, serving)
	}
}
