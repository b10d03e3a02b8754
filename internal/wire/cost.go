package wire

import (
	"math"
	"math/bits"
	"time"
)

// PathCost is a relay's word on the way back to a flood's source: the airtime that a packet would take. It
// is a small floating-point number, with four bits each of exponent and mantissa, in the place of a PKT's reach.
type PathCost uint8

const (
	// NoPathCost is what a relay states that does not know the cost.
	NoPathCost PathCost = 0
	// LeastPathCost stands for no airtime at all. The values below it are reaches, as the first release sends them.
	LeastPathCost PathCost = 1 << mantissaBits

	mantissaBits = 4
	costUnit     = 8 * time.Microsecond
)

// PathCostOf returns the least cost that stands for at least that airtime, or NoPathCost if none does.
func PathCostOf(airtime time.Duration) PathCost {
	if airtime > PathCost(math.MaxUint8).Airtime() {
		return NoPathCost
	}
	units := uint((max(airtime, 0)+costUnit-1)/costUnit) + 1<<mantissaBits
	shift := bits.Len(units) - mantissaBits - 1
	return PathCost(shift<<mantissaBits) + PathCost((units+1<<shift-1)>>shift)
}

// Airtime returns what a cost other than NoPathCost stands for.
func (c PathCost) Airtime() time.Duration {
	exponent, mantissa := max(c, LeastPathCost)>>mantissaBits, int(c%LeastPathCost)
	units := (1<<mantissaBits+mantissa)<<(exponent-1) - 1<<mantissaBits
	return time.Duration(units) * costUnit
}

// PathCost returns what the sender of a PKT's message has stated. The message must have been parsed.
func (m Message) PathCost() PathCost {
	if cost := PathCost(m[MessageHeaderSize]); cost >= LeastPathCost {
		return cost
	}
	return NoPathCost
}

// SetPathCost changes the cost in a flood's message. No signature covers it.
func (m Message) SetPathCost(c PathCost) { m[MessageHeaderSize] = byte(c) }
