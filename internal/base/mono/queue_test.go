package mono

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"castor/internal/base/seeded"
)

func TestAQueueActsLikeAListOfDeadlines(t *testing.T) {
	const size = 24
	seeded.Check(t, func(t *rapid.T) {
		var q Queue[int]
		var timers [size]Timer
		due := slices.Repeat([]Time{Never}, size)
		for range 150 {
			i, at := rapid.IntRange(0, size-1).Draw(t, "timer"), Time(rapid.IntRange(0, 50).Draw(t, "time"))
			switch rapid.IntRange(0, 5).Draw(t, "action") {
			case 5:
				q.Stop(&timers[i])
				due[i] = Never
			case 4:
				popped, ok := q.Pop(at)
				if first := slices.Min(due); ok != (first <= at) || ok && due[popped] != first {
					t.Fatalf("at %d popped %d, %v of %v", at, popped, ok, due)
				}
				if ok {
					due[popped] = Never
				}
			default:
				q.Set(&timers[i], at, i)
				due[i] = at
			}
			running := slices.DeleteFunc(slices.Clone(due), func(at Time) bool { return at == Never })
			if q.Next() != slices.Min(due) || q.Len() != len(running) || timers[i].Running() != (due[i] != Never) {
				t.Fatalf("%d timers, next at %d; want %v", q.Len(), q.Next(), due)
			}
		}
	})
}

func TestLongAgoCanBeSubtractedAfterACenturyOfUptime(t *testing.T) {
	const century Time = 100 * 365 * 24 * 3600e9
	if century.Sub(LongAgo) <= century.Sub(0) {
		t.Error("the difference overflowed")
	}
}
