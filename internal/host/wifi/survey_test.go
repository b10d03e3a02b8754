package wifi

import (
	"testing"
	"time"
)

func TestTheLoadIsTheBusyShareBetweenTwoSurveys(t *testing.T) {
	const s = time.Second
	var k Keeper
	for i, c := range []struct {
		survey
		want float64
	}{{survey{100 * s, 90 * s}, 0}, {survey{104 * s, 91 * s}, 0.25}, {survey{104 * s, 91 * s}, 0}, {survey{s, s}, 0}, {survey{3 * s, 2 * s}, 0.5}, {survey{}, 0}} {
		if k.noteSurvey(c.survey); k.Load() != c.want {
			t.Errorf("after survey %d the load is %v, want %v", i, k.Load(), c.want)
		}
	}
}
