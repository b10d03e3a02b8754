package route

// Reason says why something was done with a PKT, or what has changed in a route.
type Reason uint8

// The reasons. None is the lack of one.
const (
	None Reason = iota

	// Why a PKT is unicast.
	MostReliable
	ToDestination
	TrustedHop
	Hinted
	Cheaper
	Congested
	OnlyHop
	UntrustedHop
	Race
	Challenge
	RepairRefused
	ScoutOnTrail
	ScoutEverywhere

	// Why it is broadcast.
	LeftToChance
	NoHop
	AllHopsRest
	HopsKeepFailing
	HopKeepsLosing
	RelayFlood

	// Why its source floods it.
	NoRouteYet
	RepairFailed
	LostAgain
	Explore
	SeekSiblings
	Announced

	// Why it goes no further.
	Nowhere
	Refused
	OutOfReach
	EnoughCopies
	AlreadyAcknowledged
	FloodNotDue

	// What has become of it.
	Delivered
	ACKCame
	NoACK
	RadioFailed
	TwinSeen
	HandedBack
	Retransmitted

	// The new state of a next hop.
	HopCandidate
	HopTrusted
	HopDoubted
	HopResting
	HopChanged

	// The new state of a flow's discovery.
	FlowSearching
	FlowRouted
	FlowRepairing
	FlowFailing

	numReasons
)

var reasons = [numReasons]string{
	None: "no reason",

	MostReliable:    "unicast: the most reliable neighbour",
	ToDestination:   "unicast: the destination is a neighbour",
	TrustedHop:      "unicast: the best hop is trusted",
	Hinted:          "unicast: a hint points that way",
	Cheaper:         "unicast: another hop has a lower cost, and there is no room for a race",
	Congested:       "unicast: the best hop, since the channel is congested",
	OnlyHop:         "unicast: the only way, though it rests",
	UntrustedHop:    "unicast: the best hop is not trusted, and no race is possible",
	Race:            "race: the best hop is in doubt",
	Challenge:       "race: another hop may be better",
	RepairRefused:   "unicast: the best hop, since no local repair may be made",
	ScoutOnTrail:    "scout along the trail",
	ScoutEverywhere: "scout to the best hops",

	LeftToChance:    "broadcast: no neighbour is reliable enough",
	NoHop:           "local repair: no hop is known",
	AllHopsRest:     "local repair: every hop rests",
	HopsKeepFailing: "local repair: one hop after another has failed",
	HopKeepsLosing:  "local repair: the only hop keeps losing PKTs",
	RelayFlood:      "flood: to be passed on",

	NoRouteYet:   "flood: no route is known",
	RepairFailed: "flood: the route has not been repaired",
	LostAgain:    "flood: one packet has been lost again and again",
	Explore:      "flood: a better route may exist",
	SeekSiblings: "graft: a route shared with other members may exist",
	Announced:    "flood: an announcement to everyone",

	Nowhere:             "dropped: nowhere to go",
	Refused:             "refused",
	OutOfReach:          "no local repair: the PKT may be broadcast no further",
	EnoughCopies:        "not broadcast: enough neighbours have done so",
	AlreadyAcknowledged: "not broadcast: it is acknowledged",
	FloodNotDue:         "waits: no route is known, and no flood may go yet",

	Delivered:     "delivered",
	ACKCame:       "ACK came",
	NoACK:         "timeout: no ACK came",
	RadioFailed:   "the radio gave up",
	Retransmitted: "retransmission of a packet without an ACK",
	HandedBack:    "loop: the next hop has handed it back",
	TwinSeen:      "twin: the same id came with another payload",

	HopCandidate: "hop is a candidate",
	HopTrusted:   "hop is trusted",
	HopDoubted:   "hop is doubted",
	HopChanged:   "next hop is now",
	HopResting:   "hop rests",

	FlowSearching: "flow is searching",
	FlowRouted:    "flow is routed",
	FlowRepairing: "flow is repairing",
	FlowFailing:   "flow is failing",
}

func (r Reason) String() string { return reasons[r] }

// Routine reports whether the reason is that of a PKT on a route that works.
func (r Reason) Routine() bool {
	return r == MostReliable || r == ToDestination || r == TrustedHop || r == Delivered || r == ACKCame
}
