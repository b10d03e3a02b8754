// Package scenario describes experiments, in TOML files and by name.
package scenario

import (
	"fmt"
	"math"
	"time"

	"castor/internal/sim/dice"
	"castor/internal/sim/topology"
)

// Version is that of the file format.
const Version = 1

// Scenario is one experiment. Its times count from the start of the traffic.
type Scenario struct {
	Name        string `toml:"-"`
	Version     int    `toml:"version"`
	Description string `toml:"description"`
	Nodes       int    `toml:"nodes"`
	// Side is the length of the square plane in metres. Zero keeps the density
	// of the report's 100 nodes on 3 km.
	Side float64 `toml:"side"`
	// Warmup is how long the nodes run before the traffic starts.
	Warmup   Duration `toml:"warmup"`
	Duration Duration `toml:"duration"`
	// MeasureFrom leaves earlier packets out of all but the timeline and the recovery.
	MeasureFrom Duration `toml:"measure_from"`

	Topology Topology `toml:"topology"`
	Mobility Mobility `toml:"mobility"`
	Radio    Radio    `toml:"radio"`
	Traffic  Traffic  `toml:"traffic"`
	Attack   Attacks  `toml:"attack"`

	Published Published `toml:"published"`

	// Graph is the topology's file or chains, once Resolve has read them.
	Graph *topology.Graph `toml:"-"`
}

// Topology replaces the plane with fixed links.
type Topology struct {
	File   string   `toml:"file"`
	Chains []string `toml:"chains"`
	// Community draws a mesh of poor links for each seed, like a town's on its rooftops.
	Community bool `toml:"community"`
}

// Default returns Table I of the Castor report.
func Default() Scenario {
	return Scenario{
		Version: Version, Nodes: 100,
		Warmup: Duration{5 * time.Second}, Duration: Duration{300 * time.Second},
		Mobility: Mobility{Model: Waypoint, MinSpeed: 1, MaxSpeed: 20, Memory: 0.85},
		Radio:    defaultRadio(),
		Traffic:  Traffic{Pattern: Flows, Flows: 5, Gateways: 1, Rate: 4, Payload: 256},
		Attack:   defaultAttacks(),

		Published: defaultPublished(),
	}
}

// OnPlane reports whether nodes have places, rather than fixed links.
func (s *Scenario) OnPlane() bool { return s.Graph == nil && !s.Topology.Community }

// Links returns the topology of one run that is not on a plane.
func (s *Scenario) Links(seed dice.Seed) *topology.Graph {
	if s.Topology.Community {
		return topology.Community(s.Nodes, seed.Rand("topology", 0))
	}
	return s.Graph
}

// PlaneSide returns the length of the plane in metres.
func (s *Scenario) PlaneSide() float64 {
	if s.Side > 0 {
		return s.Side
	}
	return 300 * math.Sqrt(float64(s.Nodes))
}

// Names returns the nodes' names: the topology's, or their numbers.
func (s *Scenario) Names() []string {
	if s.Graph != nil {
		return s.Graph.Names
	}
	names := make([]string, s.Nodes)
	for i := range names {
		names[i] = fmt.Sprint(i)
	}
	return names
}

// Duration is a length of time, written with its unit.
type Duration struct{ time.Duration }

// UnmarshalText implements encoding.TextUnmarshaler.
func (d *Duration) UnmarshalText(text []byte) (err error) {
	if d.Duration, err = time.ParseDuration(string(text)); err != nil || d.Duration < 0 || d.Duration > 24*time.Hour {
		return fmt.Errorf(`%q is not a time from 0s to 24h: write it with a unit, such as "90s" or "5m"`, text)
	}
	return nil
}

// MarshalText implements encoding.TextMarshaler.
func (d Duration) MarshalText() ([]byte, error) { return []byte(d.String()), nil }
