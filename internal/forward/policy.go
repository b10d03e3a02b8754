package forward

import (
	"math"
	"time"

	"castor/internal/estimator"
	"castor/internal/ratelimit"
)

// Policy holds the choices in routing that the wire leaves open.
type Policy struct {
	// Delta is the weight of the past in reliability estimates.
	Delta float64
	// Gamma, if set, selects the report's rule for the next hop (section V-C) in
	// place of the rules in route.go.
	Gamma float64
	// BroadcastACKs makes relays broadcast every ACK, as in the report.
	BroadcastACKs bool

	// Timeout bounds the wait for a unicast's ACK, and FloodTimeout is the wait
	// for a broadcast's. A PKT is remembered, and a late ACK still passed on, for
	// Memory.
	Timeout              estimator.Bounds
	FloodTimeout, Memory time.Duration
	// A relay drops a PKT if a later one of its flow is older than Lifetime. Zero is never.
	Lifetime time.Duration

	// Jitter is the longest that a relay holds a broadcast back, so that those
	// who heard the same frame don't all send at once.
	Jitter time.Duration
	// Wary is how much longer it waits with a flood that only hasty neighbours have
	// brought. With zero, none counts as hasty.
	Wary time.Duration
	// A relay that has heard Quorum copies by then stays silent. Zero is never.
	Quorum int
	// Fanout is how many of those who broadcast a PKT are sent its ACK.
	Fanout int
	// Reach is how often a PKT on its route may be broadcast, to mend that route.
	Reach uint8

	// OnRoute is how long after an ACK a relay may broadcast whatever the Reach.
	OnRoute time.Duration
	// When one hop after another fails, a node broadcasts for Shy, doubling.
	Shy time.Duration

	// Help, slowed by the number of neighbours, bounds the broadcast PKTs that a node
	// off their route passes on.
	Help ratelimit.Rate

	// Branches is how many next hops get a PKT while the best is in doubt, and
	// Races bounds how often that happens in one flow.
	Branches int
	Races    ratelimit.Rate
	// A next hop that fails is rested for Rest, doubling up to MaxRest.
	Rest, MaxRest time.Duration
	// Forgive is how many rounds of timeouts a proven hop is spared that.
	Forgive uint8
	// Stale is how long a hop that is not in use counts after its last ACK.
	Stale time.Duration
	// Reroute sends a PKT another way, and an ACK again, when the radio fails to deliver it.
	Reroute bool

	// Share makes the flows of one source's multicast prefer each other's hops.
	Share bool

	// Rescues is how many more times a source sends an unacknowledged packet.
	Rescues int
	// Hold is how long a packet may wait at its source. Zero sends all at once.
	Hold time.Duration
	// A source floods after FloodAfter rounds of timeouts in quick succession.
	FloodAfter int
	// Of floods that find no route that works, one in ThoroughEvery is thorough.
	ThoroughEvery int
	// From the ScoutAfter-th such flood on, a scout follows each. Zero is never.
	ScoutAfter int
	// Trails has floods mark their way, for scouts that keep to it.
	Trails bool
	// FloodSpacing is the time between small floods that a mesh can bear for good at 1 Mbit/s.
	FloodSpacing time.Duration
	// FloodGap is the least time between one flow's floods. It doubles with each
	// that fails, up to MaxFloodGap.
	FloodGap, MaxFloodGap time.Duration
	// Explore is how often a working flow floods all the same, to find better routes.
	Explore time.Duration

	// Floods limits the broadcasts of PKTs that are marked as floods, and the two
	// others all the rest. NeighborMends is the report's limiter.
	Floods        ratelimit.Floods
	NeighborMends ratelimit.Range
	FlowMends     ratelimit.Rate
	// Air bounds the floods of all origins together on a radio with few neighbours, by their cost.
	Air ratelimit.Rate
	// A neighbour that makes more of them than Chatter is not heeded until it pauses.
	Chatter ratelimit.Rate
}

// PaperPolicy returns the rules and constants of the Castor report.
func PaperPolicy() Policy {
	const tACK = 500 * time.Millisecond
	return Policy{
		Delta: 0.8, Gamma: 8, BroadcastACKs: true,
		Timeout:      estimator.Bounds{Floor: tACK, Initial: tACK, Cap: tACK},
		FloodTimeout: tACK, Memory: tACK,
		Jitter: 10 * time.Millisecond, Reach: math.MaxUint8,
		NeighborMends: ratelimit.Range{Fastest: time.Second / 100, Initial: time.Second, Slowest: 10 * time.Second, Burst: 3},
		// The report has no lookups, and only those are marked as floods.
		Floods: DefaultPolicy().Floods,
	}
}

// DefaultPolicy returns what castord runs.
func DefaultPolicy() Policy {
	const ms = time.Millisecond
	return Policy{
		Delta:        0.8,
		Timeout:      estimator.Bounds{Floor: 100 * ms, Initial: 250 * ms, Cap: 1500 * ms},
		FloodTimeout: 1500 * ms, Memory: 3000 * ms, Lifetime: 2000 * ms,

		Jitter: 80 * ms, Wary: 300 * ms, Quorum: 2, Fanout: 2,
		Reach: 2, OnRoute: 4000 * ms, Shy: 500 * ms, Help: ratelimit.Rate{Every: 100 * ms, Burst: 6},

		Branches: 2, Races: ratelimit.Rate{Every: 50 * ms, Burst: 8},
		Rest: 1000 * ms, MaxRest: 32 * time.Second, Forgive: 2, Stale: 10 * time.Second, Reroute: true, Share: true,

		Rescues: 12, Hold: 8 * time.Second, FloodAfter: 3, ThoroughEvery: 5, ScoutAfter: 3, Trails: true, FloodSpacing: 1000 * ms,
		FloodGap: 500 * ms, MaxFloodGap: 2000 * ms, Explore: 30 * time.Second,

		Floods: ratelimit.Floods{
			Neighbor: ratelimit.Range{Fastest: 50 * ms, Initial: 100 * ms, Slowest: 250 * ms, Burst: 128},
			Origin:   ratelimit.Range{Fastest: 500 * ms, Initial: 1000 * ms, Slowest: 1500 * ms, Burst: 32},
			Reserve:  4, Refusals: ratelimit.Rate{Every: 100 * ms, Burst: 32}, Mute: 5 * time.Second,
		},
		Air:           ratelimit.Rate{Every: 80 * ms, Burst: 128},
		NeighborMends: ratelimit.Range{Fastest: 25 * ms, Initial: 200 * ms, Slowest: 2000 * ms, Burst: 24},
		Chatter:       ratelimit.Rate{Every: 1000 * ms, Burst: 24},
		FlowMends:     ratelimit.Rate{Every: 125 * ms, Burst: 16},
	}
}
