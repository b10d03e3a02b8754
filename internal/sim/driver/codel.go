package driver

import (
	"math"
	"time"

	"castor/internal/base/mono"
)

// The first two are mac80211's. With no more than one full frame behind it, a frame is never dropped.
const (
	target    = 20 * time.Millisecond
	interval  = 100 * time.Millisecond
	fullFrame = 1514
)

// codel is RFC 8289: once frames have waited over the target for an interval, it drops ever more often until they don't.
type codel struct {
	above, dropping bool
	// next is when a frame that has waited too long is dropped.
	next mono.Time
	// count is the drops that set the pace, and resumed what it was when this spell of dropping began.
	count, resumed int
	lastDrop       mono.Time
}

// drops judges a frame that leaves the queue, with so many bytes behind it.
func (c *codel) drops(now mono.Time, waited time.Duration, behind int) bool {
	switch {
	case waited < target || behind <= fullFrame:
		c.above, c.dropping = false, false
		return false
	case !c.above:
		c.above, c.next = true, now.Add(interval)
		return false
	case now < c.next:
		return false
	case c.dropping:
		c.count++
	default:
		c.begin(now)
	}
	c.lastDrop, c.next = now, c.next.Add(time.Duration(float64(interval)/math.Sqrt(float64(c.count))))
	return true
}

// begin starts a spell of dropping, at the pace of the last one if that was recent.
func (c *codel) begin(now mono.Time) {
	lastSpell := c.count - c.resumed
	c.count = 1
	if lastSpell > 1 && now.Sub(c.lastDrop) < 16*interval {
		c.count = lastSpell
	}
	c.dropping, c.resumed, c.next = true, c.count, now
}
