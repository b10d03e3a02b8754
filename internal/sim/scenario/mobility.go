package scenario

import (
	"castor/internal/sim/dice"
	"castor/internal/sim/mobility"
)

// Model names a way to move.
type Model string

// The mobility models.
const (
	Static      Model = "static"
	Waypoint    Model = "waypoint"
	GaussMarkov Model = "gauss-markov"
)

// Mobility says how nodes move on the plane.
type Mobility struct {
	Model    Model    `toml:"model"`
	MinSpeed float64  `toml:"min_speed"`
	MaxSpeed float64  `toml:"max_speed"`
	Pause    Duration `toml:"pause"`
	Memory   float64  `toml:"memory"`
	// HeadStart is how long the nodes have been moving when they are switched on.
	HeadStart Duration `toml:"head_start"`
}

// Paths returns each node's trajectory in one run.
func (s *Scenario) Paths(seed dice.Seed) []mobility.Path {
	motion := mobility.Motion{Side: s.PlaneSide(), MinSpeed: s.Mobility.MinSpeed, MaxSpeed: s.Mobility.MaxSpeed}
	all := make([]mobility.Path, s.Nodes)
	for i := range all {
		switch random := seed.Rand("path", i); s.Mobility.Model {
		case Static:
			all[i] = mobility.Anywhere(random, motion.Side)
		case Waypoint:
			all[i] = motion.Waypoint(random, s.Mobility.Pause.Duration)
		case GaussMarkov:
			all[i] = motion.GaussMarkov(random, s.Mobility.Memory)
		}
	}
	return all
}
