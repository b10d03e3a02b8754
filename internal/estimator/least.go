package estimator

import (
	"cmp"
	"time"

	"castor/internal/base/mono"
)

// LeastRoundTrip is the least of the last one to two periods that had a sample. It stands for
// the round trip without queues, and forgets a route that the flow has left.
type LeastRoundTrip struct {
	current, previous time.Duration
	periodEnds        mono.Time
}

// Add takes a sample.
func (l *LeastRoundTrip) Add(now mono.Time, sample, period time.Duration) {
	if now >= l.periodEnds {
		l.current, l.previous, l.periodEnds = sample, cmp.Or(l.current, sample), now.Add(period)
	}
	l.current = min(l.current, sample)
}

// Reset forgets all samples but one.
func (l *LeastRoundTrip) Reset(sample time.Duration) { l.current, l.previous = sample, sample }

// Value is zero before the first sample.
func (l *LeastRoundTrip) Value() time.Duration { return min(l.current, l.previous) }
