// Package adaptive is the strategy that castord runs. It keeps the report's estimators, but trusts
// a next hop only for ACKs of unicasts, and repairs a route locally before it floods.
//
// hop.go and rank.go are what a node believes of its neighbours, choose.go where a PKT goes,
// challenge.go when a working hop is replaced, and learn.go what ACKs and timeouts teach. discovery.go is
// when a source floods, and flood.go how relays pass that on. Each other file is one mechanism, and docs/routing.md has them in prose.
package adaptive

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/estimator"
	"castor/internal/link"
	"castor/internal/ratelimit"
	"castor/internal/route"
	"castor/internal/route/hint"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// strategy is what a node's flows have in common. They share hints, but no trust in a next hop.
type strategy struct {
	route.Env
	forwarder route.Forwarder
	policy    Policy

	rushing    rushing
	dropping   dropping
	credit     *hint.Credit
	ways       *hint.Table
	adverts    *hint.Adverts
	advertiser *hint.Advertiser
	races      ratelimit.Bucket
	// anyRoundTrip is over all flows. A patient source waits at least as long.
	anyRoundTrip estimator.RoundTrip
	// siblings holds, by their source, the flows that carry multicast.
	siblings map[identity.ID][]*flow

	// Scratch space, so that no PKT allocates.
	ranked  []*hop
	chosen  []route.Hop
	escorts []*link.Neighbor
	message wire.Message
}

// New is a route.NewStrategy.
func (p Policy) New(env route.Env, forwarder route.Forwarder) route.Strategy {
	s := &strategy{Env: env, forwarder: forwarder, policy: p, rushing: rushing{}, dropping: dropping{}, siblings: map[identity.ID][]*flow{}}
	s.credit = hint.NewCredit(p.Hints, s.suspects)
	s.ways, s.adverts = hint.NewTable(p.Hints, s.credit), hint.NewAdverts(p.Hints, wire.ShortIDOf(env.Self), env.Neighbors, s.credit)
	s.advertiser = hint.NewAdvertiser(s.adverts)
	return s
}

// flow is the route of one flow at this node.
type flow struct {
	*strategy
	*route.Flow

	hops []*hop
	// current is the hop that the flow keeps to while it delivers.
	current *hop
	// distance is the current hop's proven cost, as of the last review without a timeout.
	distance time.Duration

	// reviewAt is when a challenger is next sought, and claimTestedAt when a mere claim last made one.
	reviewAt, claimTestedAt mono.Time
	// answered is another hop that has been quick with a broadcast's ACK since the last review.
	answered *hop
	// refusedSince is when the flow first wanted a race that it has not had, or Never.
	refusedSince mono.Time

	roundTrip      estimator.RoundTrip
	leastRoundTrip estimator.LeastRoundTrip
	// ackGap is the smoothed time between first ACKs.
	ackGap time.Duration
	repair repair
	// routedAt is when a PKT that came and left by unicast was last acknowledged,
	// and routedGap how long before that the one before it was.
	routedAt  mono.Time
	routedGap time.Duration

	sharing sharing
	// grafted is the hop that the latest graft found.
	grafted *hop
	trail   *trail
	// alarmAt is when the next alarm may go upstream.
	alarmAt mono.Time
	// discovery is set at the source.
	discovery *discovery
}

func (s *strategy) newFlow(f *route.Flow) *flow {
	return &flow{strategy: s, Flow: f, repair: repair{wideAt: mono.LongAgo}, claimTestedAt: mono.LongAgo, refusedSince: mono.Never, ackGap: time.Second}
}

func (s *strategy) NewRoute(f *route.Flow) route.Route { return s.newFlow(f) }

func (s *strategy) NewSource(f *route.Flow) route.Source {
	source := s.newFlow(f)
	source.discovery = newDiscovery()
	return source
}

func (s *strategy) HandleMessage(now mono.Time, from *link.Neighbor, broadcast bool, m wire.Message) {
	switch m.Type() {
	case wire.TypeTrail:
		s.receiveTrail(now, from, broadcast, m)
	case wire.TypeAdvert:
		s.receiveAdvert(now, from, m)
	case wire.TypeAlarm:
		s.receiveAlarm(now, from, m)
	default: // of a later version
	}
}

func (s *strategy) sparse() bool { return s.Neighbors.Density().Sparse() }

func (f *flow) hopFor(now mono.Time, n *link.Neighbor) *hop { return route.HopFor(now, &f.hops, n) }

func (f *flow) Status() route.Status {
	status := route.Status{Hops: len(f.hops), RoundTrip: f.roundTrip.Smoothed()}
	if f.current != nil {
		status.Current = &f.current.NextHop
	}
	return status
}

func (f *flow) Close() {
	f.trail, f.sharing.closed = nil, true
	f.leaveSiblings()
}
