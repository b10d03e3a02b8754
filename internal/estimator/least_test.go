package estimator

import (
	"testing"
	"time"

	"castor/internal/base/mono"
)

func TestTheLeastRoundTripLastsOneToTwoPeriods(t *testing.T) {
	var least LeastRoundTrip
	for second, c := range []struct{ sample, want time.Duration }{{5, 5}, {3, 3}, {9, 3}, {8, 3}, {9, 8}, {9, 8}, {9, 9}} {
		if least.Add(mono.Time(time.Duration(second)*time.Second), c.sample, 2*time.Second); least.Value() != c.want {
			t.Errorf("after %d s the least is %d, want %d", second, least.Value(), c.want)
		}
	}
	if least.Reset(20); least.Value() != 20 {
		t.Errorf("after a reset it is %d", least.Value())
	}
}
