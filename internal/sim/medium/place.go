package medium

import (
	"castor/internal/base/mono"
	"castor/internal/sim/mobility"
)

// Place returns where a station is.
func (f *Field) Place(now mono.Time, station int) mobility.Point {
	f.move(now)
	return f.places[station]
}

// Sampled returns the instant of the places that hold now.
func (f *Field) Sampled(now mono.Time) mono.Time {
	f.move(now)
	return f.sampled
}
