package ratelimit

import "time"

// Policy holds the rates that routing depends on. Those of broadcasts are for 1 Mbit/s.
type Policy struct {
	// Paced raises the rates of broadcasts on a faster radio.
	Paced bool
	// NoSeniors ranks every member as a newcomer. It is there to measure what seniority prevents.
	NoSeniors bool

	Floods FloodPolicy
	// Air bounds the floods of all origins together on a sparse radio, by their cost.
	// Without it, enough identities fill the channel. A zero burst is no bound.
	Air Rate
	// FloodSpacing is the time between small floods that a mesh can bear for good.
	FloodSpacing time.Duration
	// FloodAirtime is the time between them on a sparse radio while many nodes wait for their Turn. With zero, none waits.
	FloodAirtime time.Duration
	// CongestedAbove is the usual delay of ACKs from which the node counts as congested. With zero it never does.
	CongestedAbove Queueing

	// A local repair is a broadcast that is no flood. NeighborRepairs bounds those that one
	// neighbour causes, and is the report's limiter (section V-E).
	NeighborRepairs Range
	// FlowRepairs makes a route that needs repair all the time fail, so that its source seeks another.
	FlowRepairs Rate
	// NodeRepairs bounds those that one node makes. A neighbour that makes more is ignored until it
	// pauses: routes are repaired in moments, while replays go on and on. With the zero Rate there is no bound.
	NodeRepairs Rate
	// Bystander, slowed by the number of neighbours, bounds the repairs that a node off their
	// route passes on, so that no attacker can turn bystanders into an amplifier.
	Bystander Rate

	// Signatures bounds the signature checks that one neighbour causes.
	Signatures Rate
}

// FloodPolicy bounds floods by who brings them and who starts them.
type FloodPolicy struct {
	Neighbor, Origin Range
	// Reserve is the part of each burst that is kept for origins whose floods are
	// acknowledged, and for seniors, as a divisor: 4 keeps a quarter, and 0 nothing.
	Reserve int
	// A neighbour that is refused more often than Refusals allows is not running
	// the limiter itself. It causes no flood for the time Mute.
	Refusals Rate
	Mute     time.Duration
}

// DefaultPolicy returns what castord runs.
func DefaultPolicy() Policy {
	const ms = time.Millisecond
	return Policy{
		Paced: true,
		Floods: FloodPolicy{
			Neighbor: Range{Fastest: 50 * ms, Initial: 100 * ms, Slowest: 250 * ms, Burst: 128},
			Origin:   Range{Fastest: 500 * ms, Initial: 1000 * ms, Slowest: 1500 * ms, Burst: 32},
			Reserve:  4, Refusals: Rate{Every: 100 * ms, Burst: 32}, Mute: 5 * time.Second,
		},
		Air:             Rate{Every: 80 * ms, Burst: 128},
		FloodSpacing:    1000 * ms,
		FloodAirtime:    60 * ms,
		CongestedAbove:  12,
		NeighborRepairs: Range{Fastest: 25 * ms, Initial: 200 * ms, Slowest: 2000 * ms, Burst: 24},
		FlowRepairs:     Rate{Every: 125 * ms, Burst: 16},
		NodeRepairs:     Rate{Every: 1000 * ms, Burst: 24},
		Bystander:       Rate{Every: 100 * ms, Burst: 6},
		Signatures:      Rate{Every: 5 * ms, Burst: 512},
	}
}

// spare returns how many tokens of a burst are kept from an origin or flow without an ACK to its name.
func (f *FloodPolicy) spare(r Range, proven bool) int {
	if proven {
		return 0
	}
	return f.reserve(r)
}

func (f *FloodPolicy) reserve(r Range) int {
	if f.Reserve == 0 {
		return 0
	}
	return r.Burst / f.Reserve
}
