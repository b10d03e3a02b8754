package published

import (
	"castor/internal/sim/medium"
	"castor/internal/sim/protocol/rival"
)

// The report gives no sizes. These are of the thesis's implementation (section 5.2.1), which
// has SHA-1 and AES, and puts each message into an IP packet.
const (
	hashSize       = 20
	ciphertextSize = 32
)

const (
	kindBeacon = rival.Beacon
	kindACK    = rival.Control
	// A PKT is shared if it names several next hops.
	kindPKT       = rival.Data
	kindSharedPKT = rival.Data + 1
)

// IsData implements protocol.Protocol. The blackholes of both sources drop unicast PKTs alone,
// and to the thesis a shared PKT is a broadcast, however the radio sends it.
func (Protocol) IsData(frame []byte) bool {
	return rival.Is(frame, kindPKT) && !medium.IsBroadcast(frame)
}

// flowID is H, the root of a flow's Merkle tree.
type flowID uint64

func (h *flowID) code(c *rival.Coder) {
	rival.Number(c, h, 8)
	c.Opaque(hashSize - 8)
}

// subflowID names what estimators are kept for: a flow, and one of its destinations.
type subflowID struct {
	flow        flowID
	destination rival.Addr
}

// pktID is b_k, or in Xcastor one destination's b_k,i.
type pktID struct {
	subflowID
	k uint16
}

// padding is so many bytes that decide nothing here, two of which say how many.
type padding int

func (p *padding) code(c *rival.Coder) {
	rival.Number(c, p, 2)
	c.Opaque(max(int(*p)-2, 0))
}

// duty is the destinations that one next hop, or Everyone, is to pass a PKT on to.
type duty struct {
	hop          rival.Addr
	destinations []rival.Addr
}

type pkt struct {
	flow   flowID
	k      uint16
	duties []duty
	// proof is f_k and the ACK's authenticator, and tags authenticate a broadcast.
	proof, tags padding
	packet      rival.Packet
}

func (p *pkt) Kind() rival.Kind {
	if len(p.duties) > 1 {
		return kindSharedPKT
	}
	return kindPKT
}

// Code gives a header of 220 bytes with 256 PKTs to a flow, and 24 more for each destination and 5 for each next hop (section 7.2).
func (p *pkt) Code(c *rival.Coder) {
	const otherFields = 15
	c.Opaque(rival.IPHeader + otherFields)
	p.flow.code(c)
	rival.Number(c, &p.k, 2)
	rival.List(c, &p.duties, func(d *duty) {
		c.Addr(&d.hop)
		rival.List(c, &d.destinations, func(a *rival.Addr) {
			c.Addr(a)
			c.Opaque(hashSize)
		})
	})
	p.proof.code(c)
	p.tags.code(c)
	c.Packet(&p.packet)
}

func (p *pkt) id(destination rival.Addr) pktID { return pktID{subflowID{p.flow, destination}, p.k} }

// ack carries the PKT's id where the secret would be.
type ack struct {
	id   pktID
	rest padding
}

// ackIDSize is the bytes of the secret's room that the id takes.
const ackIDSize = 8 + 4 + 2

func (*ack) Kind() rival.Kind { return kindACK }

func (a *ack) Code(c *rival.Coder) {
	c.Opaque(rival.IPHeader)
	rival.Number(c, &a.id.flow, 8)
	c.Addr(&a.id.destination)
	rival.Number(c, &a.id.k, 2)
	a.rest.code(c)
}

type beacon struct{ tags padding }

func (*beacon) Kind() rival.Kind { return kindBeacon }

func (b *beacon) Code(c *rival.Coder) {
	c.Opaque(rival.IPHeader)
	b.tags.code(c)
}
