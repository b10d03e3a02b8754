package ratelimit

import "testing"

func TestEachKindOfLinkWorkHasABudgetOfItsOwn(t *testing.T) {
	var a Account
	for work := range numLinkWork {
		if got := admitted(plenty, func() bool { return a.Admit(0, work) }); got == 0 || got != work.Rate().Burst {
			t.Errorf("work %d is admitted %d times", work, got)
		}
	}
}
