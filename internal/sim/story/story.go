// Package story tells what every node did with the PKTs of one simulated flow, and why.
package story

import (
	"fmt"

	"castor/internal/base/mono"
	"castor/internal/node"
	"castor/internal/ratelimit"
	"castor/internal/route"
	"castor/internal/sim/dice"
	"castor/internal/sim/network"
	"castor/internal/sim/scenario"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// Detail is how much a story tells.
type Detail uint8

// The levels of detail.
const (
	// Brief leaves out routine steps, and folds the relays' part in each broadcast or scout into one line.
	Brief Detail = iota
	EveryStep
)

// Story collects the steps of one flow in one run.
type Story struct {
	scenario *scenario.Scenario
	seed     dice.Seed
	cast     scenario.Cast
	number   int
	detail   Detail

	// The ends are known from when they boot, which is before they can have a flow.
	source, destination identity.ID
	steps               []step
}

// step is a copy of what is needed of a node.Step, whose flow goes on changing.
type step struct {
	time      mono.Time
	node      string
	role      route.Role
	pkt       pkt
	why       route.Reason
	refusal   ratelimit.Refusal
	neighbors []string
}

type pkt struct {
	wire.Ref
	announcement bool
}

// New returns an empty story of a resolved scenario's flow. Flows are numbered from 1.
func New(s *scenario.Scenario, seed dice.Seed, number int, detail Detail) (*Story, error) {
	cast := s.Cast(seed)
	if len(cast.Flows) == 0 {
		return nil, fmt.Errorf("there is no flow %d: the scenario has none, so set traffic.flows", number)
	}
	if number < 1 || number > len(cast.Flows) {
		return nil, fmt.Errorf("there is no flow %d: use a number from 1 to %d", number, len(cast.Flows))
	}
	return &Story{scenario: s, seed: seed, cast: cast, number: number, detail: detail}, nil
}

func (s *Story) flow() scenario.Flow { return s.cast.Flows[s.number-1] }

// TracerFor returns the tracer of a node that is booting.
func (s *Story) TracerFor(c *identity.Certificate) node.Tracer {
	switch c.Name {
	case network.HostName(s.flow().Source):
		s.source = c.ID
	case network.HostName(s.flow().Destination):
		s.destination = c.ID
	}
	return tracer{s, c.Name}
}

type tracer struct {
	story *Story
	node  string
}

// Wants takes the source's announcements too, since a flow begins with a lookup.
func (t tracer) Wants(f *route.Flow, why route.Reason) bool {
	s := t.story
	return f.Source == s.source && (f.Header.Destination == s.destination || f.Announces()) &&
		(s.detail == EveryStep || !why.Routine())
}

func (t tracer) Trace(s node.Step) {
	t.story.steps = append(t.story.steps, step{
		time: s.Time, node: t.node, role: s.Flow.Role, pkt: pkt{wire.Ref{Flow: s.Flow.ID, Seq: s.Seq}, s.Flow.Announces()},
		why: s.Why, refusal: s.Refusal, neighbors: s.Neighbors,
	})
}
