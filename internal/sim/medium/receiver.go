package medium

import "castor/internal/base/mono"

// receiver is what a station's antenna picks up.
type receiver struct {
	sensed int     // signals on the air here
	power  float64 // their sum
	// locked is the sender whose frame is being decoded, so far without error.
	locked      *Station
	lockedPower float64
	occupants   []occupant
}

// signalStarts adds a signal. A frame is decoded if it stays above the sum of
// all others by the capture ratio, whether it came first or not.
func (s *Station) signalStarts(from *Station, power float64, decodable bool) {
	s.freeze()
	others := s.power
	s.sensed++
	s.power += power
	switch capture := s.medium.Capture; {
	case s.medium.FirstSignal:
		s.occupy(from, power, decodable)
	case s.transmitting:
	case s.medium.Independent:
		if decodable && (s.locked == nil || power >= capture*s.lockedPower) {
			s.locked, s.lockedPower = from, power
		}
	case decodable && power >= capture*others:
		s.locked, s.lockedPower = from, power
	case s.lockedPower < capture*(s.power-s.lockedPower):
		s.locked = nil
	}
}

// signalEnds removes a signal and reports whether it was decoded. If so, the
// station keeps quiet until reserved, to leave room for the MAC ACK.
func (s *Station) signalEnds(from *Station, power float64, reserved mono.Time) (decoded bool) {
	s.vacate(from, power)
	s.sensed--
	s.power -= power
	if s.sensed == 0 {
		s.power = 0 // sheds rounding errors
	}
	now := s.medium.loop.Now()
	decoded = from != nil && s.locked == from
	if decoded {
		s.locked = nil
		s.reserved = max(s.reserved, reserved)
		s.resume(now.Add(difs))
	} else {
		s.resume(now.Add(eifs))
	}
	return decoded
}
