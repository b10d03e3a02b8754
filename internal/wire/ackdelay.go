package wire

import "time"

// ACKDelay is how long the destination may hold a PKT's ACK, so that it can share a frame with the next one's.
// It has three bits. Nothing vouches for it, and a relay may clear it.
type ACKDelay uint8

// The range of an ACKDelay. Each step doubles the time.
const (
	NoACKDelay  ACKDelay = 0
	MaxACKDelay ACKDelay = 7

	leastACKDelay = 12500 * time.Microsecond
)

// ACKDelayOf returns the least delay of at least d, or NoACKDelay if there is none so long.
func ACKDelayOf(d time.Duration) ACKDelay {
	for delay := NoACKDelay + 1; delay <= MaxACKDelay; delay++ {
		if delay.Duration() >= d {
			return delay
		}
	}
	return NoACKDelay
}

// Duration returns the time that a delay stands for.
func (a ACKDelay) Duration() time.Duration {
	if a == NoACKDelay {
		return 0
	}
	return leastACKDelay << (a - 1)
}
