package tcp

import (
	"net/netip"
	"time"

	"castor/internal/sim/event"
)

type state uint8

const (
	closed state = iota
	synSent
	open
	fastRecovery // cwnd stands still until the losses are repaired
	timedOut     // slow start repairs the losses
)

// Sender opens a connection and sends as fast as TCP lets it.
type Sender struct {
	connection
	state  state
	board  scoreboard
	window reno
	rto    rto
	timer  *event.Timer
	// recoveryPoint is the first segment sent after the window was last cut.
	// Losses before it are of the same congestion, and cut it no further.
	recoveryPoint int64
	// timed is the segment whose ACK gives the next sample. RFC 6298's gains
	// are meant for one sample a round trip.
	timed int64
}

// NewSender returns a sender that waits for Start.
func NewSender(loop *event.Loop, own End, peer netip.AddrPort) *Sender {
	s := &Sender{
		connection: connection{loop: loop, own: own, peer: peer},
		window:     reno{cwnd: initialWindow, ssthresh: windowSegments},
		rto:        rto{timeout: firstRTO},
	}
	s.timer = loop.NewTimer(s.expire)
	return s
}

// Start connects, and then sends without end. Call it once.
func (s *Sender) Start() {
	s.state = synSent
	s.restartTimer()
	s.send(segment{flags: flagSYN})
}

// Stop silences the sender for good, without a word to its peer.
func (s *Sender) Stop() {
	s.state = closed
	s.timer.Stop()
}

// HandlePacket takes an IP packet from the network. It ignores any that is
// malformed or not of this connection, and does not keep the slice.
func (s *Sender) HandlePacket(packet []byte) {
	in, ok := s.accept(packet)
	if !ok {
		return
	}
	switch s.state {
	case closed:
	case synSent:
		if in.flags == flagSYN|flagACK && in.ack == sequence(0) {
			s.establish(in)
		}
	default:
		if n, ok := segmentAt(in.ack, s.board.first); ok && in.flags == flagACK && n <= s.board.next() {
			s.handleACK(in, n)
		}
	}
}

func (s *Sender) establish(in segment) {
	s.state, s.echo = open, in.timestamp
	s.measure(in)
	s.restartTimer()
	s.sendFrom(0, 0)
	s.fillWindow()
}

// handleACK takes an ACK of all segments before n.
func (s *Sender) handleACK(in segment, n int64) {
	s.remember(in.timestamp)
	if count := s.board.acknowledge(n); count > 0 {
		if n > s.timed {
			s.measure(in)
		}
		if s.state != fastRecovery {
			s.window.grow(count)
		}
		if n >= s.recoveryPoint {
			s.state = open
		}
		s.restartTimer()
	}
	for _, arrived := range in.sack {
		s.board.sack(arrived)
	}
	s.board.findLosses()
	if s.state == open && s.board.hasLosses() {
		s.state, s.recoveryPoint = fastRecovery, s.board.next()
		s.window.halve()
		s.restartTimer()
		s.sendNext() // the fast retransmission does not wait for the pipe to drain
	}
	s.fillWindow()
}

func (s *Sender) expire() {
	s.rto.backOff()
	s.restartTimer()
	if s.state == synSent {
		s.send(segment{flags: flagSYN})
		return
	}
	if s.state == open {
		s.window.halve()
	}
	s.state, s.recoveryPoint, s.timed = timedOut, s.board.next(), s.board.first
	s.window.restart()
	s.board.loseAll()
	s.fillWindow()
}

// measure needs no Karn's rule: the echo says which transmission is answered.
func (s *Sender) measure(in segment) {
	s.rto.sample(time.Duration(s.clock()-in.echo) * time.Millisecond)
	s.timed = s.board.next()
}

func (s *Sender) restartTimer() { s.timer.Set(s.loop.Now().Add(s.rto.timeout)) }

func (s *Sender) fillWindow() {
	for range s.window.cwnd - s.board.pipe() {
		s.sendNext()
	}
}

func (s *Sender) sendNext() {
	if n, ok := s.board.take(); ok {
		s.sendFrom(n, SegmentSize)
	}
}

func (s *Sender) sendFrom(n int64, length int) {
	s.send(segment{flags: flagACK, seq: sequence(n), ack: sequence(0), length: length})
}
