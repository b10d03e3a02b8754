package estimator

import (
	"testing"
	"time"
)

func TestDensity(t *testing.T) {
	for density, want := range map[Density]struct {
		sparse, crowded bool
		gap             time.Duration
	}{
		0:  {true, false, time.Second},
		4:  {true, false, time.Second},
		5:  {false, false, 1250 * time.Millisecond},
		15: {false, false, 3750 * time.Millisecond},
		16: {false, true, 4 * time.Second},
		40: {false, true, 4 * time.Second},
	} {
		if gap := density.Stretch(time.Second); density.Sparse() != want.sparse || density.Crowded() != want.crowded || gap != want.gap {
			t.Errorf("%d neighbours: sparse %v, crowded %v, a gap of %v", density, density.Sparse(), density.Crowded(), gap)
		}
	}
}
