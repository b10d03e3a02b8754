package daemon

import (
	"context"
	"testing"
	"testing/synctest"
	"time"
)

func TestPassesAreFewHoweverMuchChanges(t *testing.T) {
	for name, c := range map[string]struct {
		changing, unsettled bool
		takes               time.Duration
		want                int
	}{
		"idle":                {want: 1},
		"a mend is owed":      {unsettled: true, want: 10},
		"changes without end": {changing: true, want: 40},
		"and slow passes":     {changing: true, takes: 200 * time.Millisecond, want: 10},
	} {
		synctest.Test(t, func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), 10*time.Second-time.Millisecond)
			defer cancel()
			changed, passes := make(chan struct{}, 1), 0
			repeatPass(ctx, changed, func() bool { return !c.unsettled }, func() {
				if passes++; c.changing && passes < 1000 {
					nudge(changed)
				}
				time.Sleep(c.takes)
			})
			if passes != c.want {
				t.Errorf("%s: %d passes", name, passes)
			}
		})
	}
}
