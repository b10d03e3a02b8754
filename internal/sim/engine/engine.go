// Package engine is what simulates a run's radios and its TCP: the built-in 802.11b medium, or ns-3.
package engine

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/sim/dice"
	"castor/internal/sim/event"
	"castor/internal/sim/medium"
	"castor/internal/sim/scenario"
	"castor/internal/sim/tcp"
)

// World is what every engine is given.
type World struct {
	Scenario *scenario.Scenario
	Seed     dice.Seed
	Loop     *event.Loop
	// Channel is who hears whom without any attacker's help.
	Channel medium.Channel
	// Field is the same on a plane, and nil on a topology.
	Field *medium.Field
}

// Start makes an engine for one run.
type Start func(World) (Engine, error)

// Engine runs a World's loop.
type Engine interface {
	// Airs has a channel for each radio of a node.
	Airs() []medium.Air
	// Airtime returns the mean time that it takes to get a full frame over a link of some length, within range.
	Airtime(metres float64) time.Duration
	// Download starts a TCP connection on which one end sends for ever. It returns what takes each end's packets.
	Download(sender, receiver tcp.End, deliver func(bytes int)) (toSender, toReceiver func(packet []byte))

	RunUntil(end mono.Time) error
	Close()
}
