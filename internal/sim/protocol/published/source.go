package published

import (
	"math/bits"
	"slices"

	"castor/internal/base/ippkt"
	"castor/internal/sim/protocol/rival"
)

// source is one of this node's flows.
type source struct {
	flow flowID
	sent int
}

func (r *router) Originate(packet rival.Packet) {
	to := packet.Destination()
	if r.join(packet) {
		return
	}
	destinations := []rival.Addr{to}
	if to.IsMulticast() {
		destinations = slices.DeleteFunc(slices.Clone(r.members[to]), func(member rival.Addr) bool { return member == r.Self })
	}
	if r.variant != Castor {
		r.forward(nil, r.nextPKT(to, packet), destinations)
		return
	}
	for _, destination := range destinations {
		r.forward(nil, r.nextPKT(destination, packet), []rival.Addr{destination})
	}
}

// join takes an application's report that it has joined a group. Every source knows at once.
func (r *router) join(packet rival.Packet) (isReport bool) {
	records, isReport := ippkt.Membership(packet)
	for _, record := range records {
		group := rival.AddrOf(record.Group)
		r.members[group] = append(r.members[group], r.Self)
	}
	return isReport
}

// nextPKT is section V-B, "PKT generation" and "Flow restarts".
func (r *router) nextPKT(to rival.Addr, packet rival.Packet) *pkt {
	s := r.sources[to]
	if s == nil || s.sent == r.FlowSize {
		s = &source{flow: flowID(r.Dice.Uint64())}
		r.sources[to] = s
	}
	height := bits.Len(uint(r.FlowSize - 1))
	authenticator, _ := r.variant.secretSizes()
	p := &pkt{flow: s.flow, k: uint16(s.sent), proof: padding(height*hashSize + authenticator), packet: packet}
	s.sent++
	return p
}

// secretSizes returns the bytes of the ACK's secret in a PKT and in an ACK. Castor encrypts the first, and Xcastor the second.
func (v Variant) secretSizes() (inPKT, inACK int) {
	if v == Castor {
		return ciphertextSize, hashSize
	}
	return hashSize, ciphertextSize
}
