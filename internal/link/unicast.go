package link

import (
	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/wire"
)

// outbox collects the messages for one neighbour until a frame is full or the
// batch ends. Each buffer starts with room for the frame's header.
type outbox struct {
	control, data []byte
}

var headroom [wire.UnicastHeaderSize]byte

func messagesIn(buffer []byte) int { return len(buffer) - len(headroom) }

// unicastRoom returns how many bytes of messages fit in a frame.
func (n *Neighbor) unicastRoom() int {
	return n.linkMTU() + wire.EthernetSize - wire.UnicastHeaderSize - wire.UnicastTagSize
}

// Send queues a message, given in two parts so that a payload is copied only once.
func (t *Table) Send(now mono.Time, to *Neighbor, head, payload []byte) {
	if to.Gone() {
		return
	}
	if room := to.unicastRoom(); len(head)+len(payload) > room {
		t.fragment(head, payload, room, func(piece []byte) { t.Send(now, to, piece, nil) })
		return
	}
	box := t.outboxOf(to)
	buffer, kind := &box.control, wire.KindControl
	switch wire.Message(head).Type() {
	case wire.TypePKT, wire.TypeSignedPKT, wire.TypeBundle, wire.TypeFragment:
		buffer, kind = &box.data, wire.KindData
	default:
	}
	if messagesIn(*buffer)+len(head)+len(payload) > to.unicastRoom() {
		t.emitUnicast(to, kind, buffer)
	}
	*buffer = append(append(*buffer, head...), payload...)
}

func (t *Table) outboxOf(n *Neighbor) *outbox {
	if n.outbox == nil {
		n.outbox = t.outboxes.Get()
		n.outbox.control = append(n.outbox.control[:0], headroom[:]...)
		n.outbox.data = append(n.outbox.data[:0], headroom[:]...)
		t.waiting = append(t.waiting, n)
	}
	return n.outbox
}

// flush empties every outbox. ACKs ride with data where they fit, and else go
// ahead of it. An empty outbox gives an empty frame, which confirms new keys.
func (t *Table) flush() {
	for _, n := range t.waiting {
		box := n.outbox
		control, data := messagesIn(box.control), messagesIn(box.data)
		switch {
		case n.Gone():
		case data == 0:
			t.emitUnicast(n, wire.KindControl, &box.control)
		case control+data > n.unicastRoom():
			t.emitUnicast(n, wire.KindControl, &box.control)
			t.emitUnicast(n, wire.KindData, &box.data)
		default:
			box.control = append(box.control, box.data[len(headroom):]...)
			t.emitUnicast(n, wire.KindData, &box.control)
		}
		n.outbox = nil
		t.outboxes.Put(box)
	}
	clear(t.waiting)
	t.waiting = t.waiting[:0]
}

func (t *Table) emitUnicast(n *Neighbor, kind wire.Kind, buffer *[]byte) {
	k, frame := n.keys, *buffer
	k.sent++
	wire.AppendUnicastHeader(frame[:0], n.mac, n.port.mac, kind, k.remote, k.sent, messagesIn(frame))
	// Payloads are encrypted end to end, so the frame is only associated data.
	frame = k.sealer.Seal(frame, k.sent, nil, frame)
	t.emit(n.port, frame)
	*buffer = frame[:len(headroom)]
}

func (t *Table) receiveUnicast(now mono.Time, p *port, f wire.Frame) {
	u, err := wire.ParseUnicast(f)
	if err != nil {
		t.counters.Drop(tally.Malformed)
		return
	}
	k := t.byIndex[u.Index]
	if k == nil || f.To != p.mac || k.port() != p {
		t.counters.Drop(tally.NoLink)
		return
	}
	if !k.unicasts.Fresh(u.Counter) {
		t.counters.Drop(tally.Replayed)
		return
	}
	if _, ok := k.opener.Open(nil, u.Counter, u.Tag, f.Bytes[:len(f.Bytes)-len(u.Tag)]); !ok {
		t.counters.Drop(tally.BadTag)
		return
	}
	k.unicasts.Mark(u.Counter)
	if k.owner == nil && t.establish(now, k.pending) == nil {
		return
	}
	t.hear(now, k.owner)
	t.deliver(now, k.owner, false, u.Messages)
}

func (k *keys) port() *port {
	if k.owner != nil {
		return k.owner.port
	}
	return k.pending.port
}
