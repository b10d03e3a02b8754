package medium

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/sim/event"
)

// access is a station's backoff. It counts down even with nothing to send, but
// needs a timer only when there is something.
type access struct {
	window    int
	slots     int       // left to wait, as of countFrom
	countFrom mono.Time // the end of the interframe space, while the channel is idle
	reserved  mono.Time // the network allocation vector
	// idleTime counts until the channel last turned busy.
	idleTime time.Duration

	accessTimer *event.Timer
}

func (s *Station) idle() bool { return s.sensed == 0 && !s.transmitting && !s.awaitingACK }

func (s *Station) drawBackoff() {
	s.slots = s.rushSlots
	if !s.rushing {
		s.slots = s.medium.random.IntN(s.window + 1)
	}
}

func (s *Station) turn() mono.Time { return s.countFrom.Add(time.Duration(s.slots) * slot) }

// request asks for the channel for a frame that found the queue empty. The frame
// goes at once only if the channel has been idle for an interframe space.
func (s *Station) request() {
	now := s.medium.loop.Now()
	if s.slots == 0 && (!s.idle() || now < s.countFrom) {
		s.drawBackoff()
	}
	if s.idle() {
		s.countDown(now)
	}
}

func (s *Station) countDown(now mono.Time) {
	if len(s.queue) > 0 {
		s.accessTimer.Set(max(now, s.turn()))
	}
}

// freeze stops the countdown as the channel turns busy. Sensing takes a slot, so
// a station whose turn comes sooner than that sends anyway, and collides.
func (s *Station) freeze() {
	if !s.idle() {
		return
	}
	s.idleTime = s.IdleTime()
	now := s.medium.loop.Now()
	if s.turn().Sub(now) >= slot {
		s.accessTimer.Stop()
	}
	if now > s.countFrom {
		s.slots -= int(min(now.Sub(s.countFrom)/slot, time.Duration(s.slots)))
	}
}

// resume continues the countdown at the given time, if the channel is idle.
func (s *Station) resume(from mono.Time) {
	if s.idle() {
		s.countFrom = max(from, s.reserved.Add(difs))
		s.countDown(s.medium.loop.Now())
	}
}
