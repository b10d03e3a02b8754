package medium

import (
	"math"
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/sim/mobility"
)

// PlaceInterval is how often places are sampled: every 2 m at 20 m/s.
const PlaceInterval = 100 * time.Millisecond

// Ratio converts decibels.
func Ratio(decibels float64) float64 { return math.Pow(10, decibels/10) }

// Propagation is a power law without fading.
type Propagation struct {
	// Range is the distance in metres up to which a frame can be decoded.
	Range float64
	// Exponent is 2 in free space and 4 near the ground.
	Exponent float64
	// Sense is how many times weaker than a decodable signal one can be and
	// still hold off a sender and interfere. Weaker ones are ignored.
	Sense float64
}

// Field is the Channel of stations on a plane.
type Field struct {
	propagation Propagation
	paths       []mobility.Path
	// headStart is how long the stations had been moving at time zero.
	headStart time.Duration

	sampled mono.Time
	places  []mobility.Point
	reach   [][]Signal // by sender; nil until needed at these places
	scratch []Signal
}

// NewField returns a field with one station on each path.
func NewField(propagation Propagation, paths []mobility.Path, headStart time.Duration) *Field {
	return &Field{
		propagation: propagation, paths: paths, headStart: headStart, sampled: mono.LongAgo,
		places: make([]mobility.Point, len(paths)), reach: make([][]Signal, len(paths)),
	}
}

// Reach implements Channel.
func (f *Field) Reach(now mono.Time, from int, _ []byte) []Signal {
	f.move(now)
	if f.reach[from] == nil {
		f.reach[from] = f.radiate(f.places[from], from)
	}
	return f.reach[from]
}

// ReachFrom lists the stations that sense a transmitter at any place.
func (f *Field) ReachFrom(now mono.Time, place mobility.Point) []Signal {
	f.move(now)
	return f.radiate(place, -1)
}

// InRange reports whether a station can be decoded at a place.
func (f *Field) InRange(now mono.Time, station int, place mobility.Point) bool {
	f.move(now)
	return f.places[station].Distance(place) <= f.propagation.Range
}

func (f *Field) move(now mono.Time) {
	if now.Sub(f.sampled) < PlaceInterval {
		return
	}
	f.sampled = now - now%mono.Time(PlaceInterval)
	moved := false
	for i, path := range f.paths {
		place := path.At(f.headStart + f.sampled.Sub(0))
		moved = moved || place != f.places[i]
		f.places[i] = place
	}
	if moved {
		clear(f.reach)
	}
}

func (f *Field) radiate(origin mobility.Point, sender int) []Signal {
	p := f.propagation
	decodable := p.Range * p.Range
	sensed := decodable * math.Pow(p.Sense, 2/p.Exponent)
	signals := f.scratch[:0]
	for station, place := range f.places {
		squared := origin.DistanceSquared(place)
		if squared > sensed || station == sender {
			continue
		}
		// The law holds from a metre outwards.
		signal := Signal{Station: station, Power: math.Pow(decodable/max(squared, 1), p.Exponent/2)}
		if squared <= decodable {
			signal.Quality = 1
		}
		signals = append(signals, signal)
	}
	f.scratch = signals
	return slices.Clone(signals)
}
