package ariadne

import (
	"slices"
	"time"

	"castor/internal/sim/protocol/chain"
	"castor/internal/sim/protocol/rival"
)

// QoS says whether a source looks for the route with the most airtime to spare (chapter 11).
type QoS int

// The kinds of discovery.
const (
	BestEffort QoS = iota
	// OpenQoS believes what each relay says of the route so far.
	OpenQoS
	// ChainedQoS has relays prove it with a hash chain.
	ChainedQoS
)

const (
	// levels divide the channel's time. A request desires all of them, and accepts any.
	levels = 8
	// Loads change, so a source asks anew, and keeps the old routes until the answers have come.
	refreshPeriod = 10 * time.Second
	routeLifetime = refreshPeriod + requestTimeout
)

var levelChain = chain.Straight{Step: chain.Plain{}, Length: levels}

// service is a request's QoS header.
type service struct {
	qos QoS
	// shortfall is how many levels the busiest relay so far can't spare.
	shortfall int
	// proof leads to the anchor, which the initiator has signed.
	proof, anchor chain.Hash
}

func (s *service) code(c *rival.Coder) {
	if s.qos != BestEffort {
		c.Opaque(3) // the resource, and its least and desired levels
		rival.Number(c, &s.shortfall, 1)
	}
	if s.qos == ChainedQoS {
		s.proof.Code(c)
		s.anchor.Code(c)
		c.Opaque(chain.SignatureLength * chain.HashSize)
	}
}

func (s *service) claim() chain.Claim {
	return chain.Claim{Position: s.shortfall, Proof: []chain.Hash{s.proof}}
}

func (s *service) authentic() bool {
	return s.qos != ChainedQoS || levelChain.Follow(new(chain.Hasher), s.claim()) == s.anchor
}

func (s *service) worsenTo(shortfall int) {
	for s.shortfall < shortfall {
		next := levelChain.Next(new(chain.Hasher), s.claim(), 0)
		s.shortfall, s.proof = next.Position, next.Proof[0]
	}
}

// demand returns the header of a new request.
func (r *router) demand(target rival.Addr) service {
	if r.qos == BestEffort {
		return service{}
	}
	r.asked[target] = r.Now
	head := chain.Hash(r.Dice.Uint64())
	return service{qos: r.qos, proof: head, anchor: levelChain.Anchor(new(chain.Hasher), head)}
}

// refresh drops the routes whose levels are stale, and replaces those of a target that is in use.
func (r *router) refresh(target rival.Addr) {
	if r.qos == BestEffort {
		return
	}
	r.cache = slices.DeleteFunc(r.cache, func(c cached) bool { return r.Now.Sub(c.found) > routeLifetime })
	if r.Now.Sub(r.asked[target]) > refreshPeriod && slices.ContainsFunc(r.cache, func(c cached) bool { return c.Last() == target }) {
		r.ask(target, 0)
	}
}

// relayIfBetter passes on each copy that beats all before it, and so one for each level at most (section 11.2.3).
func (r *router) relayIfBetter(m *request) {
	if r.Lying() {
		m.service.shortfall = 0
	} else {
		m.service.worsenTo(min(int(levels*r.load.Utilization()), levels-1))
	}
	if d, first := r.discoveries.Note(r.Now, m.serial()); first || m.service.shortfall < d.shortfall {
		d.shortfall = m.service.shortfall
		r.After(r.Jitter(rival.Jitter), func() { r.relay(m) })
	}
}
