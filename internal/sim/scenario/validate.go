package scenario

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"
)

// Limits that keep a run's addresses and memory in bounds.
const (
	maxNodes     = 10_000
	maxHosts     = 60_000
	maxPackets   = 20_000_000
	maxFlows     = 1_000_000
	maxCommunity = 1000
	// A payload fits the smallest MTU of IPv6.
	maxPayload    = 1280 - 28
	maxIdentities = 100_000
)

// MinPayload has room for a packet's flow and its number.
const MinPayload = 8

func between[T cmp.Ordered](key string, value, least, most T) error {
	if value >= least && value <= most {
		return nil
	}
	return fmt.Errorf("%s is %v: use a value from %v to %v", key, value, least, most)
}

func oneOf[T comparable](key string, value T, allowed ...T) error {
	if slices.Contains(allowed, value) {
		return nil
	}
	return fmt.Errorf("%s is %#v: use one of %v", key, value, allowed)
}

func (s *Scenario) validate() error {
	m, a := s.Mobility, &s.Attack
	err := cmp.Or(
		between("nodes", s.Nodes, 2, maxNodes),
		between("side", s.Side, 0, 100_000),
		between("side", s.PlaneSide(), 1, 100_000),
		between("duration", s.Duration.Duration, time.Second, 24*time.Hour),
		oneOf("mobility.model", m.Model, Static, Waypoint, GaussMarkov),
		between("mobility.max_speed", m.MaxSpeed, 0.01, 1000),
		between("mobility.min_speed", m.MinSpeed, 0.01, m.MaxSpeed),
		between("mobility.memory", m.Memory, 0, 1),
		between("attack.grayhole.drop", a.Grayhole.Drop, 0, 1),
		between("attack.liar.fake_links", a.Liar.FakeLinks, 0, 1),
		oneOf("attack.true_costs", a.TrueCosts, NoCosts, ChainedCosts, FloodCosts, AllCosts),
		between("attack.on-off.on", a.OnOff.On.Duration, time.Millisecond, 24*time.Hour),
		between("attack.size-drop.above", a.SizeDrop.Above, 0, 65535),
		between("attack.wormhole.exits", a.Wormhole.Exits, 0, 64),
		between("attack.wormhole.spacing", a.Wormhole.Spacing, 1, 100_000),
		between("attack.sybil.identities", a.Sybil.Identities, 1, 1024),
		between("attack.flood.rate", a.Flood.Rate, 0.01, 10_000),
		between("attack.acked-flood.rate", a.AckedFlood.Rate, 0.01, 10_000),
		between("attack.flood.payload", a.Flood.Payload, 0, maxPayload),
		between("attack.flood.identities", a.Flood.Identities, 0, maxIdentities),
		between("attack.acked-flood.identities", a.AckedFlood.Identities, 0, maxIdentities),
		between("attack.acked-flood.payload", a.AckedFlood.Payload, 0, maxPayload),
		between("attack.tamper.twins", a.Tamper.Twins, 0, 64),
		between("attack.trust-abuse.deliver", a.TrustAbuse.Deliver, 1, 10_000),
		between("attack.trust-abuse.drop", a.TrustAbuse.Drop, 1, 10_000),
		between("attack.flood-replay.rate", a.FloodReplay.Rate, 0.01, 10_000),
		between("attack.decoy.rate", a.Decoy.Rate, 0.01, 10_000),
		between("attack.forge.rate", a.Forge.Rate, 0.01, 10_000),
		between("attack.scan.rate", a.Scan.Rate, 0.01, 10_000),
		between("attack.stranger.rate", a.Stranger.Rate, 0.01, 10_000),
	)
	if err != nil {
		return err
	}
	return cmp.Or(s.validateRadio(), s.validateGroups(), s.validateTraffic(), s.validateWhole(), s.validateRoles(), s.Published.validate())
}

func (s *Scenario) validateWhole() error {
	switch a := &s.Attack; {
	case s.MeasureFrom.Duration >= s.Duration.Duration:
		return fmt.Errorf("a duration of %v ends before measure_from, %v: lengthen it", s.Duration, s.MeasureFrom)
	case s.Attacked() && a.Start.Duration >= s.Duration.Duration:
		return fmt.Errorf("a duration of %v ends before attack.start, %v: lengthen it", s.Duration, a.Start)
	case s.Topology.Community && s.Nodes > maxCommunity:
		return fmt.Errorf("nodes is %d, and topology.community draws at most %d: lower it", s.Nodes, maxCommunity)
	case s.Nodes+a.Sybil.Size(s.Nodes)*a.Sybil.Identities > maxHosts:
		return fmt.Errorf("the mesh would have over %d identities: lower attack.sybil.identities", maxHosts)
	case a.Wormhole.Exits == 1:
		return errors.New("a wormhole with one exit leads nowhere: set attack.wormhole.exits to 2 or more")
	case a.Wormhole.Exits > 0 && !s.OnPlane():
		return errors.New("a wormhole needs places, and a topology has none: use attack.tunnel")
	}
	return nil
}

func (s *Scenario) validateGroups() error {
	for _, g := range s.Attack.Groups() {
		key := "attack." + g.Name
		if err := s.validateGroup(key, g.Group); err != nil {
			return err
		}
		colludes := g.Group == &s.Attack.Tunnel || g.Group == &s.Attack.Reenact || g.Group == &s.Attack.AckedFlood.Group
		if colludes && g.Size(s.Nodes) == 1 {
			return fmt.Errorf("%s has one member, and no one to collude with: give it two or more", key)
		}
	}
	return nil
}

func (s *Scenario) validateGroup(key string, g *Group) error {
	if g.Share > 0 && g.Count > 0 || len(g.Nodes) > 0 && (g.Share > 0 || g.Count > 0) {
		return fmt.Errorf("%s has more than one of share, count and nodes: keep one", key)
	}
	return cmp.Or(between(key+".share", g.Share, 0, 1), between(key+".count", g.Count, 0, s.Nodes), s.validateNames(key+".nodes", g.Nodes))
}

func (s *Scenario) validateNames(key string, given []string) error {
	if len(given) == 0 {
		return nil
	}
	names := s.Names()
	for _, name := range given {
		if !slices.Contains(names, name) {
			return fmt.Errorf("%s names %q, which is no node: use names such as %q", key, name, names[0])
		}
	}
	return nil
}

// validateRoles checks that no attacker has to end a flow, or to attack in two ways.
func (s *Scenario) validateRoles() error {
	taken := map[string]bool{}
	for _, pair := range s.Traffic.Pairs {
		if distinct := slices.Compact(slices.Sorted(slices.Values(pair))); len(pair) != 1+s.Destinations() || len(distinct) != len(pair) {
			return fmt.Errorf("traffic.pairs has %q: name a source and another node as its destination, or traffic.group_size others", pair)
		}
		if err := s.validateNames("traffic.pairs", pair); err != nil {
			return err
		}
		for _, name := range pair {
			taken[name] = true
		}
	}
	ends := max(len(taken), 1+s.Destinations(), 1+s.Traffic.Gateways)
	for _, g := range s.Attack.Groups() {
		for _, name := range g.Nodes {
			if g.Group != &s.Attack.Restart && taken[name] {
				return fmt.Errorf("attack.%s.nodes names %q, which ends a flow or attacks already: pick another", g.Name, name)
			}
			taken[name] = true
		}
	}
	if ends > s.honest() {
		return fmt.Errorf("%d nodes are too few for %d ends of flows and %d attackers: add nodes, or lower the traffic or the attackers",
			s.Nodes, ends, s.Nodes-s.honest())
	}
	return nil
}
