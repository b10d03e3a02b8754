package node_test

import (
	"bytes"
	"slices"
	"testing"

	"castor/internal/base/mono"
	"castor/internal/forward"
	"castor/internal/link"
	"castor/internal/merkle"
	"castor/internal/node"
	"castor/internal/node/nodetest"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// rogue is a member with valid keys that a test steers. Left alone, it is honest.
type rogue struct {
	*nodetest.Host
	links  forward.Links
	router link.Handler
	// intercept, if set, sees each message first. It may change it, or keep it from
	// the router by returning true.
	intercept func(now mono.Time, from *link.Neighbor, m wire.Message) bool
}

func turnRogue(h *nodetest.Host) *rogue {
	r := &rogue{Host: h}
	h.Config.Interpose = func(links forward.Links, router link.Handler) (forward.Links, link.Handler) {
		r.links, r.router = links, router
		return links, r
	}
	h.Start()
	return r
}

func (r *rogue) HandleMessage(now mono.Time, from *link.Neighbor, broadcast bool, m wire.Message) {
	if r.intercept == nil || !r.intercept(now, from, m) {
		r.router.HandleMessage(now, from, broadcast, m)
	}
}

func (r *rogue) HandleUndelivered(now mono.Time, to *link.Neighbor, m wire.Message) {
	r.router.HandleUndelivered(now, to, m)
}

func (r *rogue) Advert(now mono.Time) wire.Message { return r.router.Advert(now) }

// onPKT intercepts PKTs only. The payload lies in the message.
func (r *rogue) onPKT(intercept func(now mono.Time, from *link.Neighbor, p *wire.PKT) bool) {
	r.intercept = func(now mono.Time, from *link.Neighbor, m wire.Message) bool {
		var p wire.PKT
		if m.Type() != wire.TypePKT && m.Type() != wire.TypeSignedPKT || p.Parse(m) != nil {
			return false
		}
		if p.Full {
			p.Flow = merkle.FlowID(&p.Header)
		}
		return intercept(now, from, &p)
	}
}

// record keeps a copy of each message that the rogue receives from now on.
func (r *rogue) record() *[]wire.Message {
	var heard []wire.Message
	r.intercept = func(_ mono.Time, _ *link.Neighbor, m wire.Message) bool {
		heard = append(heard, bytes.Clone(m))
		return false
	}
	return &heard
}

func ofType(messages []wire.Message, t wire.MessageType) []wire.Message {
	return slices.DeleteFunc(slices.Clone(messages), func(m wire.Message) bool { return m.Type() != t })
}

// tell sends messages to a neighbour, past the rogue's own router. Within one
// call, the link layer puts all others ahead of PKTs.
func (r *rogue) tell(to *nodetest.Host, messages ...wire.Message) {
	r.Do(func(now mono.Time, _ *node.Node) {
		for _, m := range messages {
			for _, via := range r.links.Find(to.Certificate().ID) {
				r.links.Send(now, via, m, nil)
			}
		}
	})
}

// tellAll broadcasts a message likewise.
func (r *rogue) tellAll(m wire.Message) {
	r.Do(func(now mono.Time, _ *node.Node) { r.links.Broadcast(now, m, nil) })
}

func encodePKT(p *wire.PKT) wire.Message { return slices.Concat(p.AppendHead(nil), p.Payload) }

// mint returns a new identity, as any holder of a shared secret can.
func mint(tb testing.TB, authority identity.Authority, number int) identity.Credentials {
	tb.Helper()
	key := identity.NewKey(identity.Seed{0xff, byte(number >> 8), byte(number)})
	credentials, err := authority.Enroll(key, identity.Claims{Name: "minted"})
	if err != nil {
		tb.Fatal(err)
	}
	return credentials
}

// vainFlood returns the first PKT of a new flow to nobody, and its ACK.
func vainFlood(source identity.Credentials) (*wire.PKT, wire.ACK) {
	return numberedPKT(source, wire.Flood, 0)
}

// numberedPKT returns a signed PKT of the same flow, and its ACK.
func numberedPKT(source identity.Credentials, flags wire.Flags, number wire.Seq) (*wire.PKT, wire.ACK) {
	key := source.Key
	p := &wire.PKT{
		Full: true, Header: wire.FlowHeader{Source: key.Public(), Destination: identity.ID{1}},
		Flags: flags, Certificate: source.Certificate.Bytes(),
	}
	p.Ref = wire.Ref{Flow: merkle.FlowID(&p.Header), Seq: wire.FirstSigned + number}
	ack := wire.ACK{Ref: p.Ref}
	p.ID = merkle.PKTID(ack)
	p.Signature = key.Sign(identity.ForPKT, p.AppendSigned(nil))
	return p, ack
}

func transmissions(h *nodetest.Host) uint64 {
	c := h.Status().Counters
	return c.PKTsUnicast + c.PKTsBroadcast
}
