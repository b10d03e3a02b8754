package network

import (
	"slices"

	"castor/internal/sim/medium"
)

// Reachable returns, by node, whether links that work both ways now lead there
// from a node, over usable nodes alone.
func (n *Network) Reachable(from int) []bool {
	seen := make([]bool, n.Scenario.Nodes)
	if seen[from] = n.Usable(from); !seen[from] {
		return seen
	}
	for queue := []int{from}; len(queue) > 0; queue = queue[1:] {
		for _, signal := range n.Channel.Reach(n.Loop.Now(), queue[0], nil) {
			next := signal.Station
			if signal.Quality > 0 && !seen[next] && n.Usable(next) && (n.Field != nil || n.Hears(queue[0], next)) { // on a plane every link is symmetric
				seen[next] = true
				queue = append(queue, next)
			}
		}
	}
	return seen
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
