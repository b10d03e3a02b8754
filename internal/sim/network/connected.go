package network

import (
	"math"
	"slices"

	"castor/internal/sim/medium"
)

// Unreachable stands for the hops to a node that no path leads to.
const Unreachable = math.MaxInt

// Hops returns, by node, the fewest links that work both ways and now lead there
// from a node, over usable nodes alone.
func (n *Network) Hops(from int) []int {
	hops := slices.Repeat([]int{Unreachable}, n.Scenario.Nodes)
	if !n.Usable(from) {
		return hops
	}
	hops[from] = 0
	for queue := []int{from}; len(queue) > 0; queue = queue[1:] {
		for _, signal := range n.Channel.Reach(n.Loop.Now(), queue[0], nil) {
			next := signal.Station
			if signal.Quality > 0 && hops[next] == Unreachable && n.Usable(next) && (n.Field != nil || n.Hears(queue[0], next)) { // on a plane every link is symmetric
				hops[next] = hops[queue[0]] + 1
				queue = append(queue, next)
			}
		}
	}
	return hops
}

// Reachable returns, by node, whether Hops finds a path there.
func (n *Network) Reachable(from int) []bool {
	reachable := make([]bool, n.Scenario.Nodes)
	for node, hops := range n.Hops(from) {
		reachable[node] = hops != Unreachable
	}
	return reachable
}

// Quality returns the share of a node's frames that another now decodes, if nothing fades or interferes.
func (n *Network) Quality(listener, sender int) float64 {
	for _, signal := range n.Channel.Reach(n.Loop.Now(), sender, nil) {
		if signal.Station == listener {
			return signal.Quality
		}
	}
	return 0
}

// Hears reports whether a node can now decode another.
func (n *Network) Hears(listener, sender int) bool { return n.Quality(listener, sender) > 0 }

// Senses reports whether a node now defers to another.
func (n *Network) Senses(listener, sender int) bool {
	return slices.ContainsFunc(n.Channel.Reach(n.Loop.Now(), sender, nil), func(s medium.Signal) bool {
		return s.Station == listener
	})
}
