package forward

import (
	"slices"

	"castor/internal/base/mono"
	"castor/internal/link"
)

// maxFaint bounds the unicasts that neighbours can add to one flood by complaining.
const maxFaint = 3

// passToFaint unicasts a flood to the neighbours that may miss its broadcast.
func (r *Router) passToFaint(now mono.Time, senders []sender, head, payload []byte) {
	told := make([]*link.Neighbor, 0, maxFaint)
	for _, n := range r.Links.All() {
		if len(told) < maxFaint && mayMiss(now, n, senders) && !slices.ContainsFunc(told, n.SameNode) {
			told = append(told, n)
			r.counters.PKTsUnicast++
			r.Links.Send(now, n, head, payload)
		}
	}
}

// owesFaint reports whether a neighbour depends on this node for a flood.
func (r *Router) owesFaint(now mono.Time, rec *record) bool {
	return rec.flood() && slices.ContainsFunc(r.Links.All(), func(n *link.Neighbor) bool { return mayMiss(now, n, rec.senders) })
}

func mayMiss(now mono.Time, n *link.Neighbor, senders []sender) bool {
	return n.Lossy(now) && !slices.ContainsFunc(senders, func(s sender) bool { return s.neighbor.SameNode(n) })
}
