package daemon

import (
	"context"
	"testing"
	"testing/synctest"
	"time"
)

func TestChangesWithoutEndCauseFewSurveys(t *testing.T) {
	for _, c := range []struct {
		needed, changing bool
		want             int
	}{{false, false, 1}, {true, false, 10}, {true, true, 40}} {
		synctest.Test(t, func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), 10*time.Second-time.Millisecond)
			defer cancel()
			changed, surveys := make(chan struct{}, 1), 0
			repeatSurvey(ctx, changed, func() bool {
				if surveys++; c.changing && surveys < 1000 {
					nudge(changed)
				}
				return c.needed
			})
			if surveys != c.want {
				t.Errorf("%+v: %d surveys", c, surveys)
			}
		})
	}
}
