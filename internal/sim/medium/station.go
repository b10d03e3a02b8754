package medium

import (
	"bytes"

	"castor/internal/sim/event"
)

// Station is the built-in engine's Radio.
type Station struct {
	driver        Driver
	overhear      func(frame []byte)
	broadcastRate float64
	rushing       bool
	rushSlots     int

	medium *Medium
	number int
	receiver
	access

	queue        []*queued // the first is being sent
	transmitting bool
	awaitingACK  bool
	owesACK      *Station
	signals      []Signal // of the transmission in progress

	airTimer, replyTimer, ackTimeout *event.Timer
}

type queued struct {
	frame    []byte
	attempts int
	received bool
}

func newStation(m *Medium, number int) *Station {
	s := &Station{medium: m, number: number, broadcastRate: max(m.BroadcastRate, BasicRate)}
	s.window = minWindow
	s.accessTimer = m.loop.NewTimer(s.sendFrame)
	s.airTimer = m.loop.NewTimer(s.endTransmission)
	s.replyTimer = m.loop.NewTimer(func() { s.transmit(nil) })
	s.ackTimeout = m.loop.NewTimer(func() { s.conclude(false) })
	return s
}

// Attach implements Radio.
func (s *Station) Attach(driver Driver) { s.driver = driver }

// Eavesdrop implements Radio.
func (s *Station) Eavesdrop(overhear func(frame []byte)) { s.overhear = overhear }

// Rush implements Radio.
func (s *Station) Rush(slots int) { s.rushing, s.rushSlots = true, slots }

// BroadcastSlowly implements Radio.
func (s *Station) BroadcastSlowly() { s.broadcastRate = BasicRate }

// Rate implements Radio.
func (s *Station) Rate(to Address) float64 {
	if IsBroadcast(to[:]) {
		return s.broadcastRate
	}
	return s.medium.Rate
}

// Signal implements Radio. All links have one rate here.
func (*Station) Signal(Address) int { return 0 }

// Load implements Radio. This engine keeps no count of it.
func (*Station) Load() float64 { return 0 }

// Claim implements Radio.
func (s *Station) Claim(address Address) { s.medium.owners[address] = s }

// Backlog implements Radio.
func (s *Station) Backlog() int { return len(s.queue) }

// Send implements Radio.
func (s *Station) Send(frame []byte) {
	if len(s.queue) >= s.medium.QueueLength {
		s.medium.Counters.QueueDrops++
		return
	}
	s.queue = append(s.queue, &queued{frame: bytes.Clone(frame)})
	if len(s.queue) == 1 {
		s.request()
	}
}

func (s *Station) sendFrame() {
	head := s.queue[0]
	head.attempts++
	s.medium.Counters.Transmissions++
	if head.attempts > 1 {
		s.medium.Counters.Retries++
	}
	if s.medium.RTSCTS && !IsBroadcast(head.frame) {
		s.requestToSend(head.frame)
		return
	}
	s.transmit(head.frame)
}

func (s *Station) transmit(frame []byte) {
	s.freeze()
	s.transmitting, s.locked = true, nil
	s.medium.radiate(s, frame)
}

func (s *Station) endTransmission() {
	m, now := s.medium, s.medium.loop.Now()
	s.transmitting = false
	if sender := s.owesACK; sender != nil {
		s.owesACK = nil
		s.resume(now.Add(difs))
		sender.conclude(m.endACK(s, sender))
		return
	}
	s.awaitingACK = true
	head := s.queue[0]
	switch acknowledger := m.endFrame(s, head); {
	case IsBroadcast(head.frame):
		s.conclude(true)
	case acknowledger != nil:
		acknowledger.owesACK = s
		acknowledger.replyTimer.Set(now.Add(sifs))
	default:
		s.ackTimeout.Set(now.Add(sifs + ackTime))
	}
}

// conclude ends one attempt to send the first frame of the queue.
func (s *Station) conclude(success bool) {
	head := s.queue[0]
	finished := success || head.attempts >= s.medium.Attempts
	if finished {
		s.queue[0] = nil
		s.queue = s.queue[1:]
		s.window = minWindow
	} else {
		s.window = min(2*s.window+1, maxWindow)
	}
	s.awaitingACK = false
	s.drawBackoff()
	s.resume(s.medium.loop.Now().Add(difs))
	if finished && !success {
		s.medium.Counters.Undelivered++
	}
	if finished {
		s.driver.Finished(head.frame, success)
	}
}
