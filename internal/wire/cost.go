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

// TypePortCost goes with each broadcast of a port whose operator has stated its cost, so that both ends of a link heed that.
const TypePortCost MessageType = 22

// PortCostSize is that of the message.
const PortCostSize = MessageHeaderSize + 1

// AppendPortCost appends a port cost message.
func AppendPortCost(b []byte, cost PathCost) []byte {
	return endMessage(append(beginMessage(b, TypePortCost), byte(cost)), len(b), 0)
}

// ParsePortCost reads one. Later bytes are ignored.
func ParsePortCost(m Message) (PathCost, error) {
	r := m.reader()
	cost := PathCost(r.uint8())
	return cost, r.err()
}
