package tcp

import (
	"net/netip"
	"slices"
	"time"

	"castor/internal/sim/event"
)

const ackDelay = 40 * time.Millisecond

// span is the segments from first up to, but without, end.
type span struct{ first, end int64 }

// Receiver accepts a connection from one peer, and reads all that comes at once,
// so that its window never closes.
type Receiver struct {
	connection
	deliver   func(bytes int)
	connected bool
	next      int64  // the first segment that is missing
	held      []span // what has come out of order, the latest first as SACK lists it
	delayed   *event.Timer
}

// NewReceiver returns a receiver that listens. It tells deliver of the bytes
// that have come in order.
func NewReceiver(loop *event.Loop, own End, peer netip.AddrPort, deliver func(bytes int)) *Receiver {
	r := &Receiver{connection: connection{loop: loop, own: own, peer: peer}, deliver: deliver}
	r.delayed = loop.NewTimer(r.acknowledge)
	return r
}

// HandlePacket takes an IP packet from the network. It ignores any that is
// malformed or not of this connection, and does not keep the slice.
func (r *Receiver) HandlePacket(packet []byte) {
	in, ok := r.accept(packet)
	switch {
	case !ok:
	case in.flags == flagSYN && in.seq == 0 && r.next == 0:
		// The sender repeats its SYN until it hears this, so this needs no timer.
		r.connected, r.echo = true, in.timestamp
		r.send(segment{flags: flagSYN | flagACK, ack: sequence(0)})
	case in.flags == flagACK && in.length == SegmentSize && r.connected:
		if n, ok := segmentAt(in.seq, r.next); ok && n < r.next+windowSegments {
			r.handleData(n, in.timestamp)
		}
	}
}

func (r *Receiver) handleData(n int64, timestamp uint32) {
	// The echo is of the earliest segment that an ACK covers (RFC 7323), so the
	// sender's round trip includes the ACK's delay.
	if n <= r.next && !r.delayed.Running() {
		r.remember(timestamp)
	}
	// News of a gap, of its repair or of a duplicate does not wait (RFC 5681).
	mayWait := n == r.next && len(r.held) == 0 && !r.delayed.Running()
	if n >= r.next {
		r.store(n)
	}
	if mayWait {
		r.delayed.Set(r.loop.Now().Add(ackDelay))
	} else {
		r.acknowledge()
	}
}

// store joins a segment to the spans that it touches, and delivers them if
// nothing before them is missing.
func (r *Receiver) store(n int64) {
	joined := span{n, n + 1}
	r.held = slices.DeleteFunc(r.held, func(s span) bool {
		touches := s.first <= n+1 && n <= s.end
		if touches {
			joined = span{min(joined.first, s.first), max(joined.end, s.end)}
		}
		return touches
	})
	if joined.first > r.next {
		r.held = slices.Insert(r.held, 0, joined)
		return
	}
	r.next = joined.end
	r.deliver(int(joined.end-joined.first) * SegmentSize)
}

func (r *Receiver) acknowledge() {
	r.delayed.Stop()
	ack := segment{flags: flagACK, seq: sequence(0), ack: sequence(r.next)}
	for _, s := range r.held[:min(len(r.held), maxBlocks)] {
		ack.sack = append(ack.sack, block{sequence(s.first), sequence(s.end)})
	}
	r.send(ack)
}
