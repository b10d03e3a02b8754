package scenario

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"
)

// Surge is a load that ends. From From until Until there are more flows, or faster ones, or both.
type Surge struct {
	From  Duration `toml:"from"`
	Until Duration `toml:"until"`
	// Flows is how many further one-way flows there are, between honest nodes.
	Flows int `toml:"flows"`
	// Rate is that of every flow meanwhile. Zero keeps Traffic.Rate.
	Rate float64 `toml:"rate"`
}

// Surges reports whether the traffic has a surge.
func (t Traffic) Surges() bool { return t.Surge != Surge{} }

// SurgeRate returns the packets a second of each flow during the surge.
func (t Traffic) SurgeRate() float64 { return cmp.Or(t.Surge.Rate, t.Rate) }

// SurgePackets returns how many packets the surge adds from a time on, counted as in PacketsPerSecond.
func (s *Scenario) SurgePackets(from time.Duration) float64 {
	t := s.Traffic
	added := s.PacketsPerSecond()*(t.SurgeRate()/t.Rate-1) + float64(t.Surge.Flows)*t.SurgeRate()
	return added * max(t.Surge.Until.Duration-max(t.Surge.From.Duration, from), 0).Seconds()
}

// RecoveryFrom returns when flows should start to recover: at the attack's start or
// the surge's end, whichever is later. Zero means that there is nothing to recover from.
func (s *Scenario) RecoveryFrom() time.Duration {
	if s.Attacked() {
		return max(s.Attack.Start.Duration, s.Traffic.Surge.Until.Duration)
	}
	return s.Traffic.Surge.Until.Duration
}

// drawSurge comes last and has dice of its own, so that a surge changes no other part.
func (c *casting) drawSurge(order []int, random *rand.Rand) {
	honest := slices.Clone(order)
	for group, members := range c.Members {
		if group != &c.Attack.Restart {
			honest = slices.DeleteFunc(honest, func(node int) bool { return slices.Contains(members, node) })
		}
	}
	var free []int
	for range c.Traffic.Surge.Flows {
		if len(free) < 2 {
			free = honest
			random.Shuffle(len(free), func(i, j int) { free[i], free[j] = free[j], free[i] })
		}
		c.Flows, free = append(c.Flows, Flow{free[0], free[1]}), free[2:]
	}
}

func (s *Scenario) validateSurge() error {
	t, surge := s.Traffic, s.Traffic.Surge
	if !t.Surges() {
		return nil
	}
	if err := cmp.Or(between("traffic.surge.flows", surge.Flows, 0, maxNodes), between("traffic.surge.rate", surge.Rate, 0, maxRate)); err != nil {
		return err
	}
	switch {
	case t.Pattern == Downloads:
		return fmt.Errorf("traffic.surge is for UDP, and the pattern %q has none: leave it out, or change traffic.pattern", Downloads)
	case surge.Flows > 0 && t.HasGroups():
		return errors.New("traffic.surge.flows adds unicast flows, and this traffic goes to groups: use traffic.surge.rate instead")
	case surge.Rate > 0 && surge.Rate < t.Rate+minRate:
		return fmt.Errorf("traffic.surge.rate is %v, and adds nothing to a traffic.rate of %v: raise it, or set it to 0 to keep that rate", surge.Rate, t.Rate)
	case surge.Flows == 0 && surge.Rate == 0:
		return errors.New("traffic.surge adds no load: set traffic.surge.flows or traffic.surge.rate, or leave its times out")
	case surge.Until.Duration <= surge.From.Duration:
		return fmt.Errorf("traffic.surge.until is %v, and not after traffic.surge.from, %v: set it to when the surge ends", surge.Until, surge.From)
	case surge.Until.Duration >= s.Duration.Duration:
		return fmt.Errorf("a duration of %v leaves no time after traffic.surge.until, %v: lengthen it", s.Duration, surge.Until)
	case s.PacketsPerSecond()*s.Duration.Seconds()+s.SurgePackets(0) > maxPackets:
		return fmt.Errorf("a run would have over %d packets: lower traffic.surge.flows or traffic.surge.rate, or shorten the surge", maxPackets)
	}
	return nil
}
