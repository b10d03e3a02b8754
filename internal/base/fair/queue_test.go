package fair

import (
	"testing"

	"pgregory.net/rapid"

	"castor/internal/base/seeded"
)

func TestOwnersThatKeepAQueueFullGetEqualShares(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		const rounds, mostCost = 500, 1500
		costs := rapid.SliceOfN(rapid.IntRange(40, mostCost), 2, 5).Draw(t, "costs")
		type numbered struct{ owner, number int }
		var q Queue[int, numbered]
		pushed, taken := make([]int, len(costs)), make([]int, len(costs))
		push := func(owner int) {
			q.Push(owner, costs[owner], numbered{owner, pushed[owner]})
			pushed[owner]++
		}
		for owner := range costs {
			for range rapid.IntRange(1, 50).Draw(t, "backlog") {
				push(owner)
			}
		}
		for range rounds {
			next := q.Take(0)
			if next.number != taken[next.owner] {
				t.Fatalf("%+v leaves out of order", next)
			}
			taken[next.owner]++
			push(next.owner)
		}
		for owner, cost := range costs {
			if lead := taken[owner]*cost - taken[0]*costs[0]; max(lead, -lead) > 2*mostCost {
				t.Fatalf("owners with items of %v were served %v times", costs, taken)
			}
		}
	})
}

func TestTheHeaviestIsTheOldestItemOfTheLongestWait(t *testing.T) {
	var q Queue[string, string]
	q.Push("light", 100, "l1")
	q.Push("heavy", 100, "h1")
	q.Push("heavy", 100, "h2")
	q.Requeue("light", "l0")
	if first, heaviest, found := *q.At(0), *q.At(q.Heaviest()), q.Index(func(s *string) bool { return *s == "h2" }); first != "l0" || heaviest != "h1" || found != 3 {
		t.Errorf("%s is first, %s the heaviest, and h2 at %d", first, heaviest, found)
	}
}
