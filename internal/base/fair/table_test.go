package fair

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"castor/internal/base/seeded"
)

type item struct{ key, owner, weight int }

// model is a table as a list, least recently used first.
type model []item

func (m model) weights() (each [4]int, total int) {
	for _, it := range m {
		each[it.owner] += it.weight
		total += it.weight
	}
	return each, total
}

func (m *model) take(key int) (it item, found bool) {
	i := slices.IndexFunc(*m, func(it item) bool { return it.key == key })
	if i >= 0 {
		it = (*m)[i]
		*m = slices.Delete(*m, i, i+1)
	}
	return it, i >= 0
}

func (m *model) checkEviction(t *rapid.T, victim, added item, capacity int) {
	each, total := m.weights()
	if each[added.owner] > 0 {
		each[added.owner] += added.weight
	}
	oldest := (*m)[slices.IndexFunc(*m, func(it item) bool { return it.owner == victim.owner })]
	if total+added.weight <= capacity || each[victim.owner] < slices.Max(each[:]) || victim != oldest {
		t.Fatalf("evicted %v for %v from %v", victim, added, *m)
	}
	m.take(victim.key)
}

func TestATableEvictsOnlyTheHeaviestOwnersOldestEntry(t *testing.T) {
	const capacity = 12
	byKey := func(a, b item) int { return a.key - b.key }
	seeded.Check(t, func(t *rapid.T) {
		var m model
		var added item
		table := NewTable[int, int](capacity, func(victim item) { m.checkEviction(t, victim, added, capacity) })
		for range 60 {
			key := rapid.IntRange(0, 15).Draw(t, "key")
			old, found := m.take(key)
			if table.Get(key) != old {
				t.Fatalf("key %d has %v, want %v", key, table.Get(key), old)
			}
			switch rapid.IntRange(0, 4).Draw(t, "action") {
			case 4:
				table.Delete(key)
			case 3:
				if table.Touch(key); found {
					m = append(m, old)
				}
			default:
				added = item{key, rapid.IntRange(0, 3).Draw(t, "owner"), rapid.IntRange(1, 4).Draw(t, "weight")}
				table.Put(key, added.owner, added.weight, added)
				m = append(m, added)
			}
			got, want := slices.SortedFunc(table.Values(), byKey), slices.SortedFunc(slices.Values(m), byKey)
			if _, total := m.weights(); total > capacity || table.Len() != len(m) || !slices.Equal(got, want) {
				t.Fatalf("holds %v, want %v", got, want)
			}
		}
	})
}

func TestAGreedyOwnerCannotTakeFromAnEqual(t *testing.T) {
	table := NewTable[int, string](10, func(owner string) {
		if owner != "greedy" {
			t.Fatalf("evicted an entry of %s", owner)
		}
	})
	for key := range 100 {
		owner := "greedy"
		if key < 5 {
			owner = "modest"
		}
		table.Put(key, owner, 1, owner)
	}
	if table.Len() != 10 || len(table.owners) != 2 {
		t.Errorf("%d entries of %d owners", table.Len(), len(table.owners))
	}
}
