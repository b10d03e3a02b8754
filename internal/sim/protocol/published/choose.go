package published

import (
	"slices"

	"castor/internal/estimator"
	"castor/internal/route/paper"
	"castor/internal/sim/protocol/rival"
)

// nextHop is s(H,j). A neighbour that has none rates 0.
type nextHop struct {
	*neighbor
	estimator.Reliability
}

// choose is section V-C. It returns the most reliable neighbour, or Everyone.
func (r *router) choose(id subflowID) rival.Addr {
	var best []rival.Addr
	highest := 0.0
	for _, h := range r.hops[id] {
		if s := h.Value(); !r.gone(h.neighbor) && s >= highest {
			if s > highest {
				highest, best = s, best[:0]
			}
			best = append(best, h.addr)
		}
	}
	if r.Dice.Float64() < paper.BroadcastChance(highest) {
		return rival.Everyone
	}
	return best[r.Dice.IntN(len(best))]
}

func (r *router) estimatorOf(id subflowID, n *neighbor) *estimator.Reliability {
	hops := r.hops[id]
	if i := slices.IndexFunc(hops, func(h *nextHop) bool { return h.neighbor == n }); i >= 0 {
		return &hops[i].Reliability
	}
	h := &nextHop{neighbor: n}
	r.hops[id] = append(slices.DeleteFunc(hops, func(h *nextHop) bool { return r.gone(h.neighbor) }), h)
	return &h.Reliability
}
