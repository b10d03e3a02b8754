package node_test

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"castor/internal/base/mono"
	"castor/internal/forward"
	"castor/internal/link"
	"castor/internal/merkle"
	"castor/internal/node"
	"castor/internal/node/nodetest"
	"castor/internal/trust/seal"
	"castor/internal/wire"
)

// smallestPacket has room for the header, the serial number and some filler.
const smallestPacket = 64

// witness sees all that a mesh's nodes send, and holds them to the promises that no
// fault excuses. Each packet has a size of its own, and so is known even when sealed.
type witness struct {
	t       *testing.T
	mesh    *nodetest.Mesh
	stopped bool

	packets      map[int]*witnessed // by size
	carried      map[wire.Hash]*witnessed
	acknowledged int
	// nonces has what was first sent under each key and nonce.
	nonces map[string]string
}

type witnessed struct {
	from, to     *nodetest.Host
	packet       []byte
	acknowledged bool
}

// newWitness restarts the hosts. The caller passes it each frame.
func newWitness(t *testing.T, m *nodetest.Mesh) *witness {
	w := &witness{t: t, mesh: m, packets: map[int]*witnessed{}, carried: map[wire.Hash]*witnessed{}, nonces: map[string]string{}}
	for _, h := range m.Hosts() {
		inner := h.Config.Interpose
		h.Config.Interpose = func(links forward.Links, router link.Handler) (forward.Links, link.Handler) {
			if inner != nil {
				links, router = inner(links, router)
			}
			return watchedLinks{links, w, h}, router
		}
		h.Start()
	}
	return w
}

// stop lets packets pass that the witness has not sent.
func (w *witness) stop() { w.stopped = true }

// send returns nil if there is nothing to send.
func (w *witness) send(from, to *nodetest.Host) *witnessed {
	size, addr := smallestPacket+len(w.packets), to.IPv4()
	if size > node.MTU || from == to {
		return nil
	}
	if size%2 == 0 {
		addr = to.Certificate().IPv6
	}
	p := &witnessed{from: from, to: to}
	w.packets[size] = p
	p.packet = from.Send(addr, size)
	return p
}

func (w *witness) useNonce(nonce string, content []byte) {
	if first, used := w.nonces[nonce]; used && first != string(content) {
		w.t.Fatalf("a nonce was used twice: %s", nonce)
	}
	w.nonces[nonce] = string(content)
}

func (w *witness) seeFrame(f *nodetest.Frame) {
	const ephemeralSize = 32
	frame, _ := wire.ParseFrame(f.Bytes)
	switch frame.Kind {
	case wire.KindData, wire.KindControl:
		u, _ := wire.ParseUnicast(frame)
		w.useNonce(fmt.Sprint("unicast ", f.From.Name, u.Index, u.Counter), f.Bytes)
	case wire.KindTagged, wire.KindSigned:
		b, _ := wire.ParseBroadcast(frame)
		w.useNonce(fmt.Sprint("broadcast ", b.Station, b.Counter), f.Bytes)
	case wire.KindOpen, wire.KindReply:
		if h, _ := wire.ParseHandshake(frame); len(h.Noise) >= ephemeralSize {
			w.useNonce(fmt.Sprintf("ephemeral key %x", h.Noise[:ephemeralSize]), f.Bytes)
		}
	default:
	}
}

func (w *witness) seeMessage(from *nodetest.Host, m wire.Message) {
	var p wire.PKT
	switch {
	case w.stopped:
	case m.Type() == wire.TypeACK:
		acks, _ := wire.ParseACKs(m)
		for i := range acks.Len() {
			w.seeACK(from, acks.At(i))
		}
	case (m.Type() == wire.TypePKT || m.Type() == wire.TypeSignedPKT) && p.Parse(m) == nil:
		w.seePKT(from, &p)
	}
}

func (w *witness) seePKT(from *nodetest.Host, p *wire.PKT) {
	e, sealed, err := wire.ParseEnvelope(p.Payload)
	if e.Kind == wire.PayloadHidden && len(sealed) >= wire.HiddenInnerSize {
		e.Kind, sealed = wire.PayloadIP, sealed[wire.HiddenInnerSize:] // nothing else here has a packet's size
	}
	packet := w.packets[len(sealed)-seal.Overhead]
	if err != nil || e.Kind != wire.PayloadIP || packet == nil || packet.from != from {
		return
	}
	w.carried[p.ID] = packet
	// Packets of one family have the same filler here, so equal bytes mean an equal key stream.
	w.useNonce(fmt.Sprintf("key stream %x", sealed[smallestPacket-16:smallestPacket]), p.Payload)
	w.useNonce(fmt.Sprint("session ", from.Name, e.Session, p.Seq), p.Payload)
}

func (w *witness) seeACK(from *nodetest.Host, ack wire.ACK) {
	if p := w.carried[merkle.PKTID(ack)]; p != nil && !p.acknowledged {
		if p.to.Copies(p.packet) == 0 {
			w.t.Fatalf("%s acknowledged a packet that has not reached %s", from.Name, p.to.Name)
		}
		p.acknowledged = true
		w.acknowledged++
	}
}

func (w *witness) checkDeliveries() {
	w.t.Helper()
	for _, h := range w.mesh.Hosts() {
		for _, packet := range h.Received {
			p := w.packets[len(packet)]
			if !w.ownError(h, packet) && (p == nil || p.to != h || !bytes.Equal(p.packet, packet) || h.Copies(packet) > 1) {
				w.t.Errorf("%s received a packet that was altered, repeated or not for it: %x", h.Name, packet)
			}
		}
	}
}

// ownError reports whether a packet is the ICMP error for one that the host has sent.
func (w *witness) ownError(h *nodetest.Host, packet []byte) bool {
	const headers4, headers6 = 20 + 8, 40 + 8
	for _, p := range w.packets {
		if p.from == h && slices.Contains([]int{headers4, headers6}, bytes.Index(packet, p.packet[:smallestPacket])) {
			return true
		}
	}
	return false
}

func checkBounds(tb testing.TB, hosts ...*nodetest.Host) {
	tb.Helper()
	for _, h := range hosts {
		for _, table := range h.Node.Usage() {
			if table.Used > table.Limit {
				tb.Fatalf("%s has %d %s, and may have %d", h.Name, table.Used, table.Name, table.Limit)
			}
		}
	}
}

type watchedLinks struct {
	forward.Links
	witness *witness
	host    *nodetest.Host
}

func (l watchedLinks) Send(now mono.Time, to *link.Neighbor, head, payload []byte) {
	l.witness.seeMessage(l.host, slices.Concat(head, payload))
	l.Links.Send(now, to, head, payload)
}

func (l watchedLinks) Broadcast(now mono.Time, head, payload []byte) {
	l.witness.seeMessage(l.host, slices.Concat(head, payload))
	l.Links.Broadcast(now, head, payload)
}
