package scenario

import (
	"math/rand/v2"
	"slices"

	"castor/internal/sim/dice"
	"castor/internal/sim/mobility"
)

// Flow is a source and a destination, by their numbers.
type Flow struct{ Source, Destination int }

// Cast says which nodes play which part in one run.
type Cast struct {
	// Flows has a multicast flow's destinations one after another, and the surge's flows last.
	Flows []Flow
	// Members is keyed by the groups of the scenario that the cast came from.
	Members map[*Group][]int
}

// casting is a Cast in the making.
type casting struct {
	Cast
	*Scenario
	// free holds the nodes that have no part yet, in the order in which they get one.
	free []int
	// honest holds those that may end several flows, once no node is free.
	honest  []int
	shuffle *rand.Rand
	// places is nil unless ends must be apart.
	places []mobility.Point
}

// Cast draws the parts that a resolved scenario does not name. Where there are nodes enough, each has one
// part, and the flows are drawn first, so that they stay the same when the attackers change.
func (s *Scenario) Cast(seed dice.Seed) Cast {
	order := seed.Rand("cast", 0).Perm(s.Nodes)
	c := casting{Cast: Cast{Members: map[*Group][]int{}}, Scenario: s, free: slices.Clone(order), shuffle: seed.Rand("cast", 1)}
	if s.Traffic.Apart > 0 {
		for _, path := range s.Paths(seed) {
			c.places = append(c.places, path.At(s.Mobility.HeadStart.Duration+s.Warmup.Duration+s.Duration.Duration/2))
		}
	}
	c.claimNamed()
	if ends := s.Traffic.Flows * (1 + s.Destinations()); s.Traffic.involvesEveryone() || len(s.Traffic.Pairs) == 0 && ends > s.honest() {
		slices.Reverse(c.free)
		c.drawAttackers()
		slices.Reverse(c.free)
		c.honest = slices.Clone(c.free)
		c.drawFlows()
	} else {
		c.drawFlows()
		c.drawAttackers()
	}
	if restart := &s.Attack.Restart; len(restart.Nodes) == 0 { // may hit any node, and hits the ends of flows first
		c.Members[restart] = order[:restart.Size(s.Nodes)]
	}
	c.drawSurge(order, seed.Rand("cast", 2))
	return c.Cast
}

func (c *casting) claimNamed() {
	names := c.Names()
	claim := func(name string) int {
		number := slices.Index(names, name)
		c.free = slices.DeleteFunc(c.free, func(n int) bool { return n == number })
		return number
	}
	for _, pair := range c.Traffic.Pairs {
		for _, destination := range pair[1:] {
			c.add(claim(pair[0]), claim(destination))
		}
	}
	for _, group := range c.Attack.Groups() {
		for _, name := range group.Nodes {
			if group.Group == &c.Attack.Restart {
				c.Members[group.Group] = append(c.Members[group.Group], slices.Index(names, name))
			} else {
				c.Members[group.Group] = append(c.Members[group.Group], claim(name))
			}
		}
	}
}

func (c *casting) drawAttackers() {
	for _, group := range c.Attack.Groups() {
		if len(group.Nodes) == 0 && group.Group != &c.Attack.Restart {
			c.Members[group.Group] = c.draw(group.Size(c.Nodes))
		}
	}
}

func (c *casting) drawFlows() {
	switch t := c.Traffic; {
	case t.Pattern == Gateway:
		gateways := c.draw(t.Gateways)
		for i, node := range c.free {
			c.add(node, gateways[i%len(gateways)])
		}
	case t.involvesEveryone():
		for i, node := range c.free {
			c.add(node, slices.Concat(c.free[:i], c.free[i+1:])...)
		}
	case len(t.Pairs) == 0:
		for range t.Flows {
			ends := c.drawEnds(1 + c.Destinations())
			c.add(ends[0], ends[1:]...)
		}
	}
}

func (c *casting) add(source int, destinations ...int) {
	for _, destination := range destinations {
		c.Flows = append(c.Flows, Flow{source, destination})
		if c.Traffic.Pattern == Calls {
			c.Flows = append(c.Flows, Flow{destination, source})
		}
	}
}

// drawEnds starts again with all honest nodes when too few are free, so that all end about equally many flows.
func (c *casting) drawEnds(count int) []int {
	if len(c.free) < count {
		c.free = slices.Clone(c.honest)
		c.shuffle.Shuffle(len(c.free), func(i, j int) { c.free[i], c.free[j] = c.free[j], c.free[i] })
	}
	if c.places != nil {
		source, destination := c.firstApart()
		rest := slices.DeleteFunc(c.free, func(n int) bool { return n == source || n == destination })
		c.free = append([]int{source, destination}, rest...)
	}
	return c.draw(count)
}

// firstApart returns the first two free nodes that are far enough apart, or else the farthest.
func (c *casting) firstApart() (source, destination int) {
	farthest := -1.0
	for i, a := range c.free {
		for _, b := range c.free[i+1:] {
			if distance := c.places[a].Distance(c.places[b]); distance >= c.Traffic.Apart {
				return a, b
			} else if distance > farthest {
				source, destination, farthest = a, b, distance
			}
		}
	}
	return source, destination
}

func (c *casting) draw(count int) (drawn []int) {
	drawn, c.free = slices.Clone(c.free[:count]), c.free[count:]
	return drawn
}
