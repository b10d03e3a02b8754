package medium

import (
	"math"
	"time"
)

// Meter is what chapter 4 of Hu's thesis asks of a radio. Only the built-in engine's is one.
type Meter interface {
	// IdleTime returns for how long, in all, the radio could have begun a new frame at once.
	IdleTime() time.Duration
	// Margin returns how many dB the frame that is being handed over was above the weakest that can be decoded.
	Margin() float64
}

// IdleTime implements Meter.
func (s *Station) IdleTime() time.Duration {
	if !s.idle() {
		return s.idleTime
	}
	// With a frame in its queue, the station would have sent when its turn came.
	return s.idleTime + max(s.medium.loop.Now().Sub(s.turn()), 0)
}

// Margin implements Meter.
func (s *Station) Margin() float64 { return 10 * math.Log10(s.lockedPower) }
