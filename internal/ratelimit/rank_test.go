package ratelimit

import (
	"math/rand/v2"
	"testing"
	"time"

	"castor/internal/base/mono"
)

var shared = Rate{Every: 100 * time.Millisecond, Burst: 32}

func TestASeniorOverdrawsByWhatJuniorsTook(t *testing.T) {
	for name, c := range map[string]struct {
		taker, claimant Rank
		want            int
	}{
		"after a junior":  {9, 3, shared.Burst / 2},
		"after a replay":  {Last, Newcomer, shared.Burst / 2},
		"after a senior":  {3, 9, 0},
		"after its equal": {Newcomer, Newcomer, 0},
	} {
		var s Shared
		admitted(100, func() bool { return s.TakeAs(0, shared, c.taker, 1) })
		if got := admitted(100, func() bool { return s.TakeAs(0, shared, c.claimant, 1) }); got != c.want {
			t.Errorf("%s: %d tokens, want %d", name, got, c.want)
		}
	}
}

// Each attack presses at ten times the rate, with ranks from 100 on.
func TestNoOrderOfJuniorsStarvesASeniorOrExceedsTheRate(t *testing.T) {
	const steps, seniorEvery = 6000, 100
	random := rand.New(rand.NewPCG(1, 1))
	for name, c := range map[string]struct {
		rank     func(step int) Rank
		mayRetry int
	}{
		"ever younger": {func(step int) Rank { return Rank(100 + step) }, 0},
		"at random":    {func(int) Rank { return 100 + Rank(random.IntN(1000)) }, 0},
		"in turn":      {func(step int) Rank { return Rank(100 + step%20) }, 0},
		"ever older":   {func(step int) Rank { return Rank(100 + steps - step) }, 1},
	} {
		var s Shared
		granted, refusals := 0, 0
		for step := range steps {
			now := mono.Time(step) * mono.Time(shared.Every/10)
			if s.TakeAs(now, shared, c.rank(step), 1) {
				granted++
			}
			if step%seniorEvery != seniorEvery-1 {
				continue
			}
			if refusals++; s.TakeAs(now, shared, 5, 1) {
				granted, refusals = granted+1, 0
			} else if refusals > c.mayRetry {
				t.Fatalf("%s: the senior was refused %d times in a row at step %d", name, refusals, step)
			}
		}
		if most := steps/10 + shared.Burst*3/2; granted > most {
			t.Errorf("%s: %d tokens were granted, of at most %d", name, granted, most)
		}
	}
}

func admitted(tries int, admit func() bool) (count int) {
	for range tries {
		if admit() {
			count++
		}
	}
	return count
}
