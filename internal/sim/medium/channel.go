package medium

import (
	"castor/internal/base/mono"
	"castor/internal/sim/topology"
)

// Signal is a transmission as it arrives at one station, which senses it.
type Signal struct {
	Station int
	// Power is relative to the weakest signal that can be decoded.
	Power float64
	// Quality is the chance of decoding it when nothing interferes.
	Quality float64
	// Swallowed means that the station's radio acknowledges the frame, but its
	// host gets nothing. Only an attacker can cause that.
	Swallowed bool
}

// Channel says who hears whom.
type Channel interface {
	// Reach lists the stations that sense a transmission. The frame is nil for
	// a MAC ACK or noise. Neither side may change the list afterwards.
	Reach(now mono.Time, from int, frame []byte) []Signal
}

// Wired is the Channel of a topology. Linked stations sense each other at equal
// power, so overlapping frames are both lost, and all others are hidden.
type Wired [][]Signal

// NewWired returns the channel of a graph.
func NewWired(graph *topology.Graph) Wired {
	w := make(Wired, len(graph.Names))
	for _, link := range graph.Links {
		w[link.A] = append(w[link.A], Signal{Station: link.B, Power: 1, Quality: link.Forward})
		w[link.B] = append(w[link.B], Signal{Station: link.A, Power: 1, Quality: link.Back})
	}
	return w
}

// Reach implements Channel.
func (w Wired) Reach(_ mono.Time, from int, _ []byte) []Signal { return w[from] }
