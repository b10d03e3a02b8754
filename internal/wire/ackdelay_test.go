package wire

import (
	"testing"
	"time"
)

// These values are on the wire.
func TestAnACKDelayIsTheLeastThatIsLongEnough(t *testing.T) {
	const ms = time.Millisecond
	for asked, want := range map[time.Duration]struct {
		delay ACKDelay
		lasts time.Duration
	}{0: {1, 12500 * time.Microsecond}, 25 * ms: {2, 25 * ms}, 26 * ms: {3, 50 * ms}, 800 * ms: {7, 800 * ms}, 801 * ms: {0, 0}} {
		if got := ACKDelayOf(asked); got != want.delay || got.Duration() != want.lasts {
			t.Errorf("%v is delay %d, which lasts %v", asked, got, got.Duration())
		}
	}
}
