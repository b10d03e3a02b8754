package medium

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/sim/mobility"
)

// lightSpeed is in m/s.
const lightSpeed = 299_792_458

// Flight returns how long a signal takes over a distance. The medium itself delays nothing.
func Flight(metres float64) time.Duration {
	return time.Duration(metres / lightSpeed * float64(time.Second))
}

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
