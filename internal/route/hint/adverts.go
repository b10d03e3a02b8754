package hint

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/link"
	"castor/internal/route"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// Unknown is the cost of no way.
const Unknown = time.Duration(math.MaxInt64)

// Cost is the airtime that a packet is said to take to a destination.
type Cost struct {
	// Proven is that of a way on which each relay is in credit with the one before it, so a blackhole's
	// lie gets no further than its neighbours. Claimed is that of any way, and can only win a race.
	Proven, Claimed time.Duration
}

// Adverts is a distance vector for the destinations that are in use nearby. It starts at the nodes
// that carry a flow and spreads a few hops from them, so its size does not grow with the mesh.
type Adverts struct {
	policy    Policy
	self      wire.ShortID
	neighbors route.Neighbors
	credit    *Credit

	heard   map[*link.Neighbor]*advert
	carried map[identity.ID]carried
	// offers is scratch space.
	offers map[wire.ShortID]offer
}

// advert is a neighbour's latest, ordered by destination.
type advert struct {
	distances []wire.Distance
	heardAt   mono.Time
}

// carried is the hop that last delivered to a destination.
type carried struct {
	via *link.Neighbor
	at  mono.Time
	// spare is set if it did so with a spare copy, which puts this node on no route.
	spare bool
}

// NewAdverts returns a node's, before it has heard any.
func NewAdverts(policy Policy, self wire.ShortID, neighbors route.Neighbors, credit *Credit) *Adverts {
	return &Adverts{
		policy: policy, self: self, neighbors: neighbors, credit: credit,
		heard: map[*link.Neighbor]*advert{}, carried: map[identity.ID]carried{}, offers: map[wire.ShortID]offer{},
	}
}

// Hear takes a neighbour's advert in place of its last. A malformed one leaves it with none.
func (a *Adverts) Hear(now mono.Time, from *link.Neighbor, m wire.Message) (err error) {
	said := a.heard[from]
	if said == nil {
		a.expire(now)
		said = new(advert)
		a.heard[from] = said
	}
	said.heardAt = now
	said.distances, err = wire.ParseAdvert(said.distances[:0], m)
	said.distances = slices.DeleteFunc(said.distances, func(d wire.Distance) bool { return !d.Claimed.Known() })
	slices.SortStableFunc(said.distances, func(x, y wire.Distance) int { return cmp.Compare(x.To, y.To) })
	return err
}

// Carried says that a hop has delivered a PKT to a destination. A full table keeps what it has until that lapses.
func (a *Adverts) Carried(now mono.Time, to identity.ID, via *link.Neighbor) {
	a.carry(to, carried{via: via, at: now})
}

// CarriedSpare is Carried for a spare copy, whose way may be far from this node's best.
func (a *Adverts) CarriedSpare(now mono.Time, to identity.ID, via *link.Neighbor) {
	a.carry(to, carried{via: via, at: now, spare: true})
}

func (a *Adverts) carry(to identity.ID, c carried) {
	if _, known := a.carried[to]; known || len(a.carried) < maxCarried {
		a.carried[to] = c
	}
}

// Retract says that a hop has stopped delivering to a destination.
func (a *Adverts) Retract(to identity.ID, via *link.Neighbor) {
	if a.carried[to].via == via {
		delete(a.carried, to)
	}
}

// CostVia returns the cost of the link to a neighbour, plus what that has said of the rest of the way.
func (a *Adverts) CostVia(now mono.Time, via *link.Neighbor, to identity.ID) Cost {
	if via.Certificate.ID == to {
		direct := via.Cost()
		return Cost{direct, direct}
	}
	said := a.saidBy(now, via)
	i, found := slices.BinarySearchFunc(said, wire.ShortIDOf(to), func(d wire.Distance, to wire.ShortID) int { return cmp.Compare(d.To, to) })
	if !found {
		return Cost{Unknown, Unknown}
	}
	return costOf(said[i], via.Cost(), a.credit.InCredit(via))
}

func costOf(d wire.Distance, linkCost time.Duration, inCredit bool) Cost {
	c := Cost{Unknown, linkCost + d.Claimed.Airtime()}
	if inCredit && d.Proven.Known() {
		c.Proven = linkCost + d.Proven.Airtime()
	}
	return c
}

func (a *Adverts) saidBy(now mono.Time, n *link.Neighbor) []wire.Distance {
	if said := a.heard[n]; said != nil && !a.lapsed(now, said.heardAt) {
		return said.distances
	}
	return nil
}

func (a *Adverts) expire(now mono.Time) {
	maps.DeleteFunc(a.heard, func(n *link.Neighbor, said *advert) bool { return n.Gone() || a.lapsed(now, said.heardAt) })
	maps.DeleteFunc(a.carried, func(_ identity.ID, c carried) bool { return a.lapsed(now, c.at) })
}

func (a *Adverts) lapsed(now, at mono.Time) bool { return now.Sub(at) > a.policy.AdvertLife }
