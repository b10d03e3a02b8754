package sender

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/wire"
)

// A source numbers the signed PKTs of all its flows by one clock, which outlasts restarts.
// That is how relays tell its new PKTs from recordings.
const (
	// stampLeap is how far a source gets ahead of a stamp of its former life.
	stampLeap = 24 * time.Hour
	// lastLeap leaves thousands of years in which the clock can still run.
	lastLeap = wire.FirstSigned + wire.FirstSigned/2
)

type stampClock struct {
	offset, last wire.Seq
}

func (c *stampClock) at(now mono.Time) wire.Seq {
	return max(c.last+1, wire.FirstStamp+c.offset+wire.Ticks(now.Sub(0)))
}

func (c *stampClock) next(now mono.Time) wire.Seq {
	c.last = c.at(now)
	return c.last
}

// Stamp returns the number that a PKT would get if this node signed it now.
func (s *Sender) Stamp(now mono.Time) wire.Seq { return s.stamps.at(now) }

// RaiseStamp sets the clock of this node's stamps forward, if it is behind least.
func (s *Sender) RaiseStamp(now mono.Time, least wire.Seq) {
	if least = min(least, lastLeap); least > s.Stamp(now) {
		s.stamps.offset = least - wire.FirstStamp - wire.Ticks(now.Sub(0))
	}
}

// Overtake takes the number of a PKT under this node's own key that it did not send in this life.
func (s *Sender) Overtake(now mono.Time, seq wire.Seq) {
	if seq >= s.Stamp(now) {
		s.RaiseStamp(now, seq+wire.Ticks(stampLeap))
	}
}
