package medium

import (
	"time"

	"castor/internal/base/mono"
)

const (
	rtsBytes = 20
	ctsBytes = 14
)

func controlTime(size int) time.Duration {
	return preamble + time.Duration(8*size/BasicRate)*time.Microsecond
}

// requestToSend reserves the channel around both ends of a link, and then sends a unicast.
// An RTS that gets no CTS counts as one of the frame's attempts.
func (s *Station) requestToSend(frame []byte) {
	loop, addressee := s.medium.loop, s.medium.owners[Destination(frame)]
	ctsEnd := loop.Now().Add(controlTime(rtsBytes) + sifs + controlTime(ctsBytes))
	ackEnd := ctsEnd.Add(sifs + Airtime(len(frame), s.medium.Rate) + sifs + ackTime)
	s.sendControl(rtsBytes, addressee, ackEnd, func(heard bool) {
		s.awaitingACK = true
		if heard && addressee.mayClear() {
			loop.After(sifs, func() { addressee.clearToSend(s, frame, ackEnd) })
		} else {
			s.ackTimeout.Set(ctsEnd)
		}
	})
}

// mayClear reports whether the station answers an RTS. The standard asks only that
// no other exchange has reserved the channel. ns-2 also wants it quiet.
func (s *Station) mayClear() bool {
	return s.reserved <= s.medium.loop.Now() && (!s.medium.FirstSignal || s.sensed == 0)
}

func (s *Station) clearToSend(sender *Station, frame []byte, ackEnd mono.Time) {
	loop := s.medium.loop
	s.sendControl(ctsBytes, sender, ackEnd, func(heard bool) {
		s.resume(loop.Now().Add(difs))
		if heard {
			loop.After(sifs, func() { sender.transmit(frame) })
		} else {
			sender.conclude(false)
		}
	})
}

// sendControl sends an RTS or a CTS. All who decode it, but its addressee, keep quiet until reserved.
func (s *Station) sendControl(size int, to *Station, reserved mono.Time, done func(heard bool)) {
	m := s.medium
	s.freeze()
	s.transmitting, s.locked = true, nil
	m.start(s, Transmission{From: s.number, Bytes: PreambleBytes + size, Airtime: controlTime(size)})
	m.loop.After(controlTime(size), func() {
		s.transmitting = false
		heard := false
		for _, signal := range s.signals {
			if station := m.Stations[signal.Station]; station == to {
				heard = station.signalEnds(s, signal.Power, 0)
			} else {
				station.signalEnds(s, signal.Power, reserved)
			}
		}
		done(heard)
	})
}
