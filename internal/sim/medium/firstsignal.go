package medium

import "slices"

// occupant is a signal that keeps ns-2's receiver from starting on another.
type occupant struct {
	from  *Station
	power float64
}

// occupy is ns-2's receiver. It stays with the first signal that it senses, even one too
// weak to decode. A later one is always lost, and ruins the first unless it is much weaker.
func (s *Station) occupy(from *Station, power float64, decodable bool) {
	if slices.ContainsFunc(s.occupants, func(o occupant) bool { return o.power >= s.medium.Capture*power }) {
		return
	}
	s.locked = nil
	if decodable && len(s.occupants) == 0 && !s.transmitting {
		s.locked, s.lockedPower = from, power
	}
	s.occupants = append(s.occupants, occupant{from, power})
}

func (s *Station) vacate(from *Station, power float64) {
	if i := slices.Index(s.occupants, occupant{from, power}); i >= 0 {
		s.occupants = slices.Delete(s.occupants, i, i+1)
	}
}
