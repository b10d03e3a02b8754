//go:build !race

package traps

import (
	"slices"

	"castor/internal/base/mono"
	"castor/internal/link"
	"castor/internal/node"
	"castor/internal/route"
)

// flaw is a mistake that a strategy could make.
type flaw uint8

const (
	// noFlaw is for the arm with the defence. The adaptive strategy takes no trails or alarms
	// for a route that is wrapped, so the arms differ in the flaw alone only if both are.
	noFlaw flaw = iota
	// creditsAnyACK takes an ACK from whoever may have heard the PKT, however it comes.
	creditsAnyACK
	// sharesEstimates lets each flow learn from the ACKs of all flows to its destination.
	sharesEstimates
)

// wrapped substitutes a strategy that has a flaw, and is otherwise the node's own.
func wrapped(f flaw) Change {
	return func(c *node.Config) {
		c.Substitute = func(inner route.NewStrategy) route.NewStrategy {
			return func(env route.Env, forwarder route.Forwarder) route.Strategy {
				return &flawedStrategy{Strategy: inner(env, forwarder), flaw: f}
			}
		}
	}
}

type flawedStrategy struct {
	route.Strategy
	flaw   flaw
	routes []*flawedRoute
}

func (s *flawedStrategy) NewRoute(f *route.Flow) route.Route {
	return s.wrap(f, s.Strategy.NewRoute(f))
}

func (s *flawedStrategy) NewSource(f *route.Flow) route.Source {
	source := s.Strategy.NewSource(f)
	return flawedSource{s.wrap(f, source), source}
}

func (s *flawedStrategy) wrap(f *route.Flow, inner route.Route) *flawedRoute {
	r := &flawedRoute{inner, s, f}
	s.routes = append(s.routes, r)
	return r
}

type flawedRoute struct {
	route.Route
	strategy *flawedStrategy
	flow     *route.Flow
}

func (r *flawedRoute) Credits(p *route.PKT, from *link.Neighbor, byBroadcast bool) bool {
	return r.strategy.flaw == creditsAnyACK || r.Route.Credits(p, from, byBroadcast)
}

func (r *flawedRoute) Acknowledged(now mono.Time, p *route.PKT, ack route.ACK) {
	r.Route.Acknowledged(now, p, ack)
	if r.strategy.flaw != sharesEstimates {
		return
	}
	for _, other := range r.strategy.routes {
		if other != r && other.flow.Header.Destination == r.flow.Header.Destination {
			// As a further ACK of a broadcast, it raises the neighbour's estimate and settles nothing.
			other.Route.Acknowledged(now, p, route.ACK{From: ack.From})
		}
	}
}

func (r *flawedRoute) Close() {
	r.strategy.routes = slices.DeleteFunc(r.strategy.routes, func(other *flawedRoute) bool { return other == r })
	r.Route.Close()
}

// flawedSource leaves a source's discovery as it is.
type flawedSource struct {
	*flawedRoute
	discovery
}

// discovery is what route.Source adds to route.Route.
type discovery interface {
	Plan(mono.Time, route.Attempt) route.Plan
	Launch(mono.Time, *route.PKT, route.Plan) route.Decision
	Revive()
	Progress() route.Progress
}
