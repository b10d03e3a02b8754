package sprout

import (
	"math"
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/sim/protocol/rival"
)

const (
	// beaconPeriod is the Castor report's.
	beaconPeriod = 250 * time.Millisecond
	// A link ends after a silence, or after a shorter doubt and a failed unicast. With
	// the report's 1 s, lost beacons cause floods, and floods more lost beacons.
	silence     = 6 * time.Second
	doubt       = 2 * beaconPeriod
	maxOfferGap = time.Minute
	offerGap    = time.Second
)

// radio is a transmitter that this node has heard.
type radio struct {
	heard, offerAfter mono.Time
	// Offers grow rarer with their number, which damps a link that flaps or that TrueLink refuses.
	offers int
}

// neighbor is an identity with which this node has a link. It is the radio's own,
// unless that radio poses as an accomplice.
type neighbor struct{ identity, radio rival.Addr }

func (r *router) find(identity rival.Addr) int {
	return slices.IndexFunc(r.neighbors, func(n neighbor) bool { return n.identity == identity })
}

func (r *router) hear(from rival.Addr) {
	if r.radios[from] == nil {
		r.radios[from] = new(radio)
	}
	r.radios[from].heard = r.Now
}

func (r *router) tick() {
	r.Send(rival.Everyone, beacon{})
	for _, n := range slices.Clone(r.neighbors) {
		if r.Now.Sub(r.radios[n.radio].heard) > silence {
			r.lose(n.radio)
		}
	}
}

func (r *router) lose(radio rival.Addr) {
	r.neighbors = slices.DeleteFunc(r.neighbors, func(n neighbor) bool {
		if u := r.graph.latest(rival.Between(r.Self, n.identity)); n.radio == radio && u.up() {
			r.Count("links_lost")
			r.learn(update{u.link, u.sequence + 1})
		}
		return n.radio == radio
	})
}

// court offers a link to a node whose beacon was heard. The lower address does so.
func (r *router) court(other rival.Addr) {
	state := r.radios[other]
	if r.Now < state.offerAfter {
		return
	}
	state.offerAfter = r.Now.Add(offerGap)
	if r.Self < other && (r.find(other) < 0 || !r.graph.latest(rival.Between(r.Self, other)).up()) {
		state.offerAfter = r.Now.Add(rival.Backoff(state.offers, offerGap, maxOfferGap))
		state.offers++
		r.offer(other, r.Self)
	} else if r.Lying() {
		r.impersonate(other)
	}
}

func (r *router) offer(to, identity rival.Addr) {
	// All who heard the same beacon would otherwise send at once.
	r.After(r.Jitter(beaconPeriod), func() {
		r.Send(to, &handshake{kindOffer, identity, r.graph.sequences[rival.Between(identity, to)], r.Here()})
	})
}

// impersonate offers an honest neighbour links with the accomplices, who all choose the same ones.
func (r *router) impersonate(victim rival.Addr) {
	var offers []rival.Addr
	for _, colluder := range r.Lies.Colluders {
		identity := rival.AddrOf(colluder)
		if identity == victim {
			return
		}
		chosen := float64(rival.Token(uint64(identity), uint64(victim)))/math.MaxUint64 < r.Lies.FakeLinks
		if chosen && identity != r.Self && !r.graph.latest(rival.Between(identity, victim)).up() {
			offers = append(offers, identity)
		}
	}
	// One at a time, so that the attack is not a mere flood.
	if len(offers) > 0 {
		r.offer(victim, offers[r.Dice.IntN(len(offers))])
	}
}

func (r *router) handleHandshake(f rival.Frame, m *handshake) {
	if r.trueLink && !r.Wired(f.From) && r.Here().Distance(m.place) > r.Site.Range {
		r.Drop("truelink")
		return
	}
	link := rival.Between(r.Self, m.identity)
	established := update{link, max(m.sequence, r.graph.sequences[link]) | 1}
	if i := r.find(m.identity); i < 0 {
		r.neighbors = append(r.neighbors, neighbor{m.identity, f.From})
	} else if m.identity == f.From {
		r.neighbors[i].radio = f.From
	}
	r.learn(established)
	if f.Kind == kindOffer && m.identity == f.From {
		r.Send(f.From, &handshake{kindAccept, r.Self, established.sequence, r.Here()})
	}
}

// sendTo sends a message to the radio that stands for an identity.
func (r *router) sendTo(identity rival.Addr, m rival.Message) {
	if i := r.find(identity); i >= 0 {
		identity = r.neighbors[i].radio
	}
	r.Send(identity, m)
}
