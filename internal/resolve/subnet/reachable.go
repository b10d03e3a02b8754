package subnet

import (
	"slices"

	"castor/internal/base/fair"
	"castor/internal/base/mono"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// maxUnanswered is how many solicitations put a gateway out of reach. The answer to one can be lost.
const maxUnanswered = 2

// Reachable is the gateways whose floods reach this node, whether or not it takes their offers.
// Every node hears every offer, so the sets of two neighbours differ when they come from different partitions.
// The zero Reachable is empty.
type Reachable struct {
	gateways []reachableGateway
}

type reachableGateway struct {
	id         identity.ID
	offer      wire.OfferDigest
	heard      mono.Time
	unanswered int
}

// Offered takes an offer that is no replay. A full set takes no new gateway, so minted ones displace none.
func (r *Reachable) Offered(now mono.Time, c *identity.Certificate, serving wire.Serving) {
	r.prune(now)
	g := reachableGateway{id: c.ID, offer: wire.DigestOffer(c.Bytes(), serving), heard: now}
	if i := slices.IndexFunc(r.gateways, func(old reachableGateway) bool { return old.id == c.ID }); i >= 0 {
		r.gateways[i] = g
	} else if len(r.gateways) < maxOffers && len(c.Subnets) > 0 {
		r.gateways = append(r.gateways, g)
	}
}

// Solicited takes a solicitation, which every gateway in reach will answer, but for its source.
func (r *Reachable) Solicited(by identity.ID) {
	for i, g := range r.gateways {
		if g.id != by {
			r.gateways[i].unanswered++
		}
	}
}

func (r *Reachable) prune(now mono.Time) {
	r.gateways = slices.DeleteFunc(r.gateways, func(g reachableGateway) bool {
		return g.unanswered >= maxUnanswered || now.Sub(g.heard) > offerLife
	})
}

// Offers returns the latest offer of each gateway.
func (r *Reachable) Offers(now mono.Time) (offers []wire.OfferDigest) {
	r.prune(now)
	for _, g := range r.gateways {
		offers = append(offers, g.offer)
	}
	return offers
}

// Lacks reports whether an offer is unknown, and there is room for it.
func (r *Reachable) Lacks(now mono.Time, offer wire.OfferDigest) bool {
	r.prune(now)
	return len(r.gateways) < maxOffers && !slices.ContainsFunc(r.gateways, func(g reachableGateway) bool { return g.offer == offer })
}

// Usage says how many gateways are kept.
func (r *Reachable) Usage() fair.Usage {
	return fair.Usage{Name: "reachable_gateways", Used: len(r.gateways), Limit: maxOffers}
}
