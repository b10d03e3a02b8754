package wire

import (
	"math"
	"math/bits"
	"time"
)

// PathCost is the airtime that a packet would take along a way. It is a small floating-point
// number, with four bits each of exponent and mantissa.
type PathCost uint8

const (
	// NoPathCost stands for no way, as does any value below LeastPathCost.
	NoPathCost PathCost = 0
	// LeastPathCost stands for no airtime at all.
	LeastPathCost PathCost = 1 << mantissaBits

	mantissaBits = 4
	costUnit     = 8 * time.Microsecond
)

// PathCostOf returns the cost that is nearest to an airtime, or NoPathCost if that is above all.
func PathCostOf(airtime time.Duration) PathCost {
	if airtime > PathCost(math.MaxUint8).Airtime() {
		return NoPathCost
	}
	units := uint((max(airtime, 0)+costUnit/2)/costUnit) + 1<<mantissaBits
	shift := bits.Len(units) - mantissaBits - 1
	return PathCost(shift<<mantissaBits) + PathCost((units+1<<shift>>1)>>shift)
}

// Known reports whether there is a way.
func (c PathCost) Known() bool { return c >= LeastPathCost }

// Airtime returns what a known cost stands for.
func (c PathCost) Airtime() time.Duration {
	exponent, mantissa := max(c, LeastPathCost)>>mantissaBits, int(c%LeastPathCost)
	units := (1<<mantissaBits+mantissa)<<(exponent-1) - 1<<mantissaBits
	return time.Duration(units) * costUnit
}
