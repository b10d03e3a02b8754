package link

import "castor/internal/base/fair"

// Usage lists the tables of the link layer. Of those that each port or neighbour
// has, it gives the fullest.
func (t *Table) Usage() []fair.Usage {
	var handshakes, candidates, assemblies int
	for _, p := range t.ports {
		handshakes, candidates = handshakes+len(p.handshakes), max(candidates, len(p.candidates))
	}
	for _, n := range t.neighbors {
		assemblies = max(assemblies, len(n.assemblies))
	}
	return []fair.Usage{
		{Name: "neighbors", Used: len(t.neighbors), Limit: MaxNeighbors},
		{Name: "link_keys", Used: len(t.byIndex), Limit: MaxNeighbors + maxHandshakes + maxDormant},
		{Name: "link_handshakes", Used: handshakes, Limit: maxHandshakes},
		{Name: "candidates", Used: candidates, Limit: maxCandidates},
		{Name: "strangers", Used: t.strangers.Len(), Limit: maxStrangers},
		{Name: "fragmented_messages", Used: assemblies, Limit: maxAssemblies},
	}
}
