package seal

import (
	"math"
	"testing"

	"pgregory.net/rapid"

	"castor/internal/base/seeded"
)

func TestAWindowActsLikeASetOfRecentCounters(t *testing.T) {
	steps := rapid.OneOf(
		rapid.Int64Range(-70, 70), rapid.Int64Range(-3*WindowSize, 3*WindowSize),
		rapid.Int64Range(-WindowSize-2, -WindowSize+2), rapid.Int64Range(windowWords*64-2, windowWords*64+2),
	)
	seeded.Check(t, func(t *rapid.T) {
		var w Window
		var floor, newest int64
		if rapid.Bool().Draw(t, "after") {
			newest = rapid.Int64Range(0, 1<<48).Draw(t, "last")
			w, floor = After(uint64(newest)), newest+1
		}
		seen := map[int64]bool{}
		check := func(counter int64) bool {
			want := counter >= max(floor, newest-WindowSize) && !seen[counter]
			if w.Fresh(uint64(counter)) != want {
				t.Fatalf("Fresh(%d) is %v with %d the newest", counter, !want, newest)
			}
			return want
		}
		for _, step := range rapid.SliceOfN(steps, 30, 100).Draw(t, "steps") {
			if counter := max(newest+step, 0); check(counter) {
				w.Mark(uint64(counter))
				seen[counter], newest = true, max(newest, counter)
			}
		}
		for counter := max(newest-2*WindowSize, 0); counter < newest+70; counter++ {
			check(counter)
		}
	})
}

func TestAWindowDoesNotWrapAtTheLastCounter(t *testing.T) {
	var w Window
	w.Mark(math.MaxUint64)
	if w.Fresh(0) || w.Fresh(math.MaxUint64) || !w.Fresh(math.MaxUint64-1) {
		t.Error("the window wrapped")
	}
}
