package link

import (
	"errors"
	"time"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/wire"
)

// HandleFrame takes an Ethernet frame that arrived on a port.
func (t *Table) HandleFrame(now mono.Time, id wire.Port, frame []byte) {
	p := t.port(id)
	if p == nil {
		return
	}
	t.counters.FramesReceived++
	t.counters.BytesReceived += uint64(len(frame))
	f, err := wire.ParseFrame(frame)
	switch {
	case errors.Is(err, wire.ErrVersion):
		t.refuse(now, p, f.From, OtherVersion, f.Version)
	case err != nil:
		t.counters.Drop(tally.Malformed)
	case f.Kind == wire.KindData || f.Kind == wire.KindControl:
		t.receiveUnicast(now, p, f)
	case f.Kind == wire.KindTagged || f.Kind == wire.KindSigned:
		t.receiveBroadcast(now, p, f)
	case f.Kind >= wire.KindOpen && f.Kind <= wire.KindFinish:
		t.receiveHandshake(now, p, f)
	default:
		t.counters.Drop(tally.Malformed)
	}
}

// deliver hands an authenticated frame's messages to the handler.
func (t *Table) deliver(now mono.Time, from *Neighbor, broadcast bool, messages []byte) {
	brimful := from.unicastRoom()-len(messages) < leastPiece+wire.FragmentHeaderSize+wire.MessageHeaderSize
	for len(messages) > 0 && !from.Gone() {
		m, rest, err := wire.NextMessage(messages)
		if err != nil {
			t.counters.Drop(tally.Malformed)
			return
		}
		if messages = rest; m.Type() == wire.TypeFragment {
			m = t.reassemble(from, m)
			from.inflow.midStream = (m == nil || brimful) && !broadcast
		}
		if m != nil {
			t.dispatch(now, from, broadcast, m)
		}
	}
}

// dispatch takes the link's own messages, which count only in a unicast, and passes the others up.
func (t *Table) dispatch(now mono.Time, from *Neighbor, broadcast bool, m wire.Message) {
	switch kind := m.Type(); {
	case !broadcast && (kind == wire.TypeShortPKT || kind == wire.TypeShortACKs):
		if long := t.lengthen(now, from, m); long != nil {
			t.upper.HandleMessage(now, from, false, long)
		}
	case !ownMessage(kind):
		t.upper.HandleMessage(now, from, broadcast, m)
	case broadcast:
	case kind == wire.TypeLossReport:
		t.receiveLossReport(now, from, m)
	case kind == wire.TypeTest || kind == wire.TypeMissed:
		t.receiveTest(now, from, m)
	case kind == wire.TypePoll:
		from.keys.polling.owed = true
		t.outboxOf(from)
	case kind == wire.TypeReceipt:
		t.receiveReceipt(now, from, m)
	}
}

func ownMessage(kind wire.MessageType) bool {
	switch kind {
	case wire.TypeLossReport, wire.TypeTest, wire.TypeMissed, wire.TypePoll, wire.TypeReceipt, wire.TypePadding, wire.TypePortCost:
		return true
	default:
		return false
	}
}

// HandleUndelivered takes back a unicast frame on which the radio gave up.
func (t *Table) HandleUndelivered(now mono.Time, id wire.Port, frame []byte) {
	f, err := wire.ParseFrame(frame)
	if err != nil || f.Kind != wire.KindData && f.Kind != wire.KindControl {
		return
	}
	u, err := wire.ParseUnicast(f)
	if err != nil {
		return
	}
	t.counters.FramesUndelivered++
	for _, n := range t.neighbors {
		if n.port.id != id || n.mac != f.To || n.keys.remote != u.Index {
			continue
		}
		// One neighbour can copy another's address and index, but not its keys.
		if _, ok := n.keys.sealer.Open(nil, u.Counter, u.Tag, f.Bytes[:len(f.Bytes)-len(u.Tag)]); !ok {
			continue
		}
		t.undelivered(now, n, u.Messages)
		return
	}
}

const (
	// retryRest is the least time between two retries on one link.
	retryRest = 200 * time.Millisecond
	// A link whose signal is known is broken only by so many failures in a row, or by half as many if it is poor.
	maxFailures = 4
)

// mayRetry takes a failure, and reports whether a fade or a hidden terminal is a likelier cause than a broken link.
// Without a signal to go by, that is so if the link has outlived a failure before.
func (n *Neighbor) mayRetry(now mono.Time) bool {
	outlived := n.heard > n.failedAt
	if !n.RateControlled() {
		return outlived && n.failedAt != 0 && now >= n.retryAt
	}
	if outlived {
		n.failures = 0
	}
	n.failures++
	return n.failures <= maxFailures/2 || n.failures <= maxFailures && !n.Poor()
}

// undelivered sends a failed unicast's messages again, or else takes the link for broken.
func (t *Table) undelivered(now mono.Time, n *Neighbor, messages []byte) {
	n.test.counter = 0 // a test may have been lost in plain sight
	if len(messages) == 0 && n.RateControlled() {
		return // a probe, at a rate that is only being tried
	}
	if len(messages) > 0 && wire.Message(messages).Type() == wire.TypePadding {
		return // a size that is only being tried
	}
	retry := t.policy.Retry && n.mayRetry(now)
	if n.failedAt = now; retry {
		n.retryAt = now.Add(retryRest)
	} else if !t.policy.NeverBroken {
		n.silentAt = now
	}
	for m, rest, err := wire.NextMessage(messages); err == nil; m, rest, err = wire.NextMessage(rest) {
		if m := t.lengthenOwn(n, m); retry {
			t.Send(now, n, m, nil)
		} else {
			t.upper.HandleUndelivered(now, n, m)
		}
	}
	if !n.Usable(now) {
		t.handBack(now, n)
	}
}
