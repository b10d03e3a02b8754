package hint

import (
	"cmp"
	"maps"
	"slices"

	"castor/internal/base/mono"
	"castor/internal/wire"
)

const (
	maxCarried = 2 * wire.MaxDistances
	// An entry starts with fullScope at a node that carries traffic to its destination, and each further node
	// takes off a step. So it spreads two hops where nodes are dense, and eight where a detour may be long:
	// among few neighbours, or where many short links beat a few long ones.
	fullScope  = 8
	denseStep  = 4
	sparseStep = 1
)

// offer is a way that this node could advertise.
type offer struct {
	to wire.ShortID
	Cost
	scope uint8
}

// Compose returns this node's advert. If the entries are too many, those nearest to a route are kept.
func (a *Adverts) Compose(now mono.Time) (distances []wire.Distance) {
	a.expire(now)
	step := uint8(denseStep)
	if a.neighbors.Density().Sparse() || a.neighbors.RateControlled() {
		step = sparseStep
	}
	clear(a.offers)
	a.offerHeard(now, step)
	a.offerNeighbors(now, step)
	a.offerCarried(now)
	offers := slices.SortedFunc(maps.Values(a.offers), func(x, y offer) int {
		return cmp.Or(cmp.Compare(y.scope, x.scope), cmp.Compare(x.Proven, y.Proven), cmp.Compare(x.to, y.to))
	})
	for _, o := range offers {
		if claimed := wire.PathCostOf(o.Claimed); claimed.Known() && len(distances) < wire.MaxDistances {
			distances = append(distances, wire.Distance{To: o.to, Proven: wire.PathCostOf(o.Proven), Claimed: claimed, Scope: o.scope})
		}
	}
	return distances
}

// offerHeard takes the least costs that neighbours offer. The shrinking scope ends any counting to infinity.
func (a *Adverts) offerHeard(now mono.Time, step uint8) {
	for _, n := range a.neighbors.All() {
		said := a.saidBy(now, n)
		if len(said) == 0 || !n.Usable(now) || a.credit.Discredited(now, n) {
			continue
		}
		linkCost, inCredit := n.Cost(), a.credit.InCredit(n)
		for _, d := range said {
			if d.Scope >= step && d.To != a.self {
				a.merge(offer{d.To, costOf(d, linkCost, inCredit), min(d.Scope, fullScope) - step})
			}
		}
	}
}

// merge keeps the least of each cost, and the scope of the least claim.
func (a *Adverts) merge(o offer) {
	if old, known := a.offers[o.to]; known {
		proven := min(o.Proven, old.Proven)
		if cmp.Or(cmp.Compare(o.Claimed, old.Claimed), cmp.Compare(old.scope, o.scope)) > 0 {
			o = old
		}
		o.Proven = proven
	}
	a.offers[o.to] = o
}

// offerNeighbors adds the direct links to the destinations that others have named. A discredited neighbour may only share the ShortID.
func (a *Adverts) offerNeighbors(now mono.Time, step uint8) {
	for _, n := range a.neighbors.All() {
		if o, named := a.offers[wire.ShortIDOf(n.Certificate.ID)]; named && n.Usable(now) && !a.credit.Discredited(now, n) {
			direct := n.Cost()
			a.offers[o.to] = offer{o.to, Cost{min(direct, o.Proven), min(direct, o.Claimed)}, fullScope - step}
		}
	}
}

// offerCarried has a node on a route state the way that it takes, and none that it has only heard of.
func (a *Adverts) offerCarried(now mono.Time) {
	for to, c := range a.carried {
		if cost := a.CostVia(now, c.via, to); cost.Proven != Unknown && c.via.Usable(now) {
			short := wire.ShortIDOf(to)
			own := offer{short, Cost{cost.Proven, cost.Proven}, fullScope}
			if heard, known := a.offers[short]; known && c.spare {
				own.Claimed = min(own.Claimed, heard.Claimed)
			}
			a.offers[short] = own
		}
	}
}
