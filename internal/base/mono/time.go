// Package mono is the core's notion of time: instants on a clock that only the
// caller reads, and a queue of deadlines.
package mono

import (
	"math"
	"time"
)

// Time is an instant, in nanoseconds since an arbitrary origin. It is never
// negative and never goes back. The daemon uses CLOCK_BOOTTIME.
type Time int64

const (
	// Never is later than any instant.
	Never Time = math.MaxInt64
	// LongAgo is earlier than any instant, yet safe to subtract from one.
	LongAgo Time = math.MinInt64 / 4
)

// Add returns the instant d after t.
func (t Time) Add(d time.Duration) Time { return t + Time(d) }

// Sub returns how long after u the instant t is.
func (t Time) Sub(u Time) time.Duration { return time.Duration(t - u) }
