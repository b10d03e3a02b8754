package scenario

import (
	"cmp"
	"errors"
	"fmt"
)

// Pattern names who sends to whom.
type Pattern string

// The patterns. In the first three, Traffic.Flows says how many there are. In the others every honest node takes part.
const (
	// Flows go one way.
	Flows Pattern = "flows"
	// Calls go both ways.
	Calls Pattern = "calls"
	// Downloads are TCP connections, on which the source sends as fast as it can.
	Downloads Pattern = "downloads"
	// Gateway has each node send to one of the gateways.
	Gateway Pattern = "gateway"
	// AllToAll has each node send to each other.
	AllToAll Pattern = "all-to-all"
	// Positions has each node send to one group, which all have joined.
	Positions Pattern = "positions"
)

// The bounds of a flow's packets a second.
const minRate, maxRate = 0.01, 10_000

// Traffic is what the nodes' applications send: UDP at a constant rate, or TCP.
type Traffic struct {
	Pattern  Pattern `toml:"pattern"`
	Flows    int     `toml:"flows"`
	Gateways int     `toml:"gateways"`
	// Apart is the least distance in metres between a flow's ends, halfway through the traffic.
	Apart float64 `toml:"apart"`
	// GroupSize, if set, makes each flow multicast to a group of that many members.
	GroupSize int `toml:"group_size"`
	// Copies sends each member its packets by unicast instead, for comparison.
	Copies bool `toml:"copies"`
	// Pairs names each flow's source and then its destinations, instead of drawing them.
	Pairs   [][]string `toml:"pairs"`
	Rate    float64    `toml:"rate"`
	Payload int        `toml:"payload"`
	// Small is the share of packets that have the smallest payload instead.
	Small float64 `toml:"small"`
	Surge Surge   `toml:"surge"`
}

// HasGroups reports whether a packet is for the members of a group.
func (t Traffic) HasGroups() bool { return t.GroupSize > 0 || t.Pattern == Positions }

// Multicast reports whether packets go to a group's address.
func (t Traffic) Multicast() bool { return t.HasGroups() && !t.Copies }

// MeanPayload returns the mean size of a payload.
func (t Traffic) MeanPayload() float64 { return t.Small*MinPayload + (1-t.Small)*float64(t.Payload) }

func (t Traffic) involvesEveryone() bool {
	return t.Pattern == Gateway || t.Pattern == AllToAll || t.Pattern == Positions
}

// Destinations returns how many nodes each packet is for.
func (s *Scenario) Destinations() int {
	if s.Traffic.Pattern == Positions {
		return s.honest() - 1
	}
	return max(s.Traffic.GroupSize, 1)
}

// PacketsPerSecond returns how many UDP packets are sent, each counted once for each of its destinations.
func (s *Scenario) PacketsPerSecond() float64 {
	t, honest, flows := s.Traffic, s.honest(), 0
	switch t.Pattern {
	case Flows:
		flows = t.Flows * s.Destinations()
	case Calls:
		flows = 2 * t.Flows
	case Gateway:
		flows = honest - t.Gateways
	case AllToAll, Positions:
		flows = honest * (honest - 1)
	case Downloads:
	}
	return float64(flows) * t.Rate
}

func (s *Scenario) validateTraffic() error {
	t := s.Traffic
	if err := cmp.Or(
		oneOf("traffic.pattern", t.Pattern, Flows, Calls, Downloads, Gateway, AllToAll, Positions),
		between("traffic.flows", t.Flows, 1, maxNodes),
		between("traffic.gateways", t.Gateways, 1, maxNodes),
		between("traffic.apart", t.Apart, 0, 100_000),
		between("traffic.group_size", t.GroupSize, 0, maxNodes),
		between("traffic.rate", t.Rate, minRate, maxRate),
		between("traffic.payload", t.Payload, MinPayload, maxPayload),
		between("traffic.small", t.Small, 0, 1),
	); err != nil {
		return err
	}
	switch {
	case t.GroupSize > 0 && t.Pattern != Flows:
		return fmt.Errorf("traffic.group_size is for the pattern %q: set it to 0, or change traffic.pattern", Flows)
	case t.Gateways > 1 && t.Pattern != Gateway:
		return fmt.Errorf("traffic.gateways is for the pattern %q: leave it out, or change traffic.pattern", Gateway)
	case len(t.Pairs) > 0 && t.involvesEveryone():
		return fmt.Errorf("traffic.pairs names some nodes, and in the pattern %q all take part: leave it out", t.Pattern)
	case t.Apart > 0 && (t.involvesEveryone() || t.GroupSize > 0 || len(t.Pairs) > 0 || !s.OnPlane()):
		return errors.New("traffic.apart is for flows whose two ends are drawn on a plane: set it to 0")
	case s.PacketsPerSecond()*s.Duration.Seconds() > maxPackets || s.PacketsPerSecond()/t.Rate > maxFlows:
		return fmt.Errorf("a run would have over %d packets or %d flows: lower duration, nodes, traffic.flows or traffic.rate", maxPackets, maxFlows)
	}
	return s.validateSurge()
}
