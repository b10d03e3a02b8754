package link

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/wire"
)

// These part good links from fair ones, and those from poor ones, for all that an operator is shown.
// Routes go by Cost and Poor instead, which compare a link with its alternatives.
const (
	fairLoss = 0.05
	// PoorLoss is well below 30%, since a few dozen frames tell a link's loss only roughly.
	PoorLoss = 0.15
	// A typical frame takes fairAirtime at about 4 Mbit/s, and poorAirtime at about 2.
	fairAirtime = 2 * goodRadio
	poorAirtime = poorFactor * goodRadio
)

// QualityOf judges a link by what has been measured of it.
func QualityOf(airtime time.Duration, loss float64) wire.Quality {
	switch {
	case loss >= PoorLoss || airtime > poorAirtime:
		return wire.Poor
	case loss >= fairLoss || airtime > fairAirtime:
		return wire.Fair
	}
	return wire.Good
}

// OnRadio reports whether the link's port is a radio, which sends a lost frame again by itself.
func (n *Neighbor) OnRadio() bool { return n.estimate.medium != cable }

// Describe returns a neighbour's status, with what only the table can tell.
func (t *Table) Describe(now mono.Time, n *Neighbor) Status {
	s, e := n.Status(now), &n.estimate
	airtime := e.airtime
	if s.Rate = t.rate(n.port, n.mac); e.medium == cable {
		airtime = min(withRetries(t.frameTime(now, n), s.Loss), MaxCost)
		if n.speed.perByte > 0 {
			s.Rate = BitRate(8000 / n.speed.perByte)
		}
	}
	s.CostInUse, s.Quality = max(s.Cost, airtime), QualityOf(airtime, s.Loss)
	if n.port.cost != 0 {
		s.CostInUse = s.Cost
	}
	return s
}
