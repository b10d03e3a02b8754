package fair

import (
	"container/list"
	"iter"
	"slices"
)

// Table is a map with a bound on the total weight of its entries. Each entry
// has an owner. To make room, the table evicts the least recently used entry of
// the heaviest owner. Nothing depends on Go's map order.
type Table[K, Owner comparable, V any] struct {
	room    int
	evicted func(V)
	entries map[K]*entry[K, Owner, V]
	owners  []*account[Owner]
}

type account[Owner comparable] struct {
	owner  Owner
	weight int
	recent list.List // of *entry, least recently used first
}

type entry[K, Owner comparable, V any] struct {
	key     K
	value   V
	weight  int
	account *account[Owner]
	place   *list.Element
}

// NewTable returns an empty table. It calls evicted, which may be nil, for each
// entry that it removes to make room.
func NewTable[K, Owner comparable, V any](capacity int, evicted func(V)) *Table[K, Owner, V] {
	return &Table[K, Owner, V]{room: capacity, evicted: evicted, entries: map[K]*entry[K, Owner, V]{}}
}

// Len returns the number of entries.
func (t *Table[K, Owner, V]) Len() int { return len(t.entries) }

// Get returns the value of key, or the zero value.
func (t *Table[K, Owner, V]) Get(key K) (value V) {
	if e := t.entries[key]; e != nil {
		return e.value
	}
	return value
}

// Touch marks an entry as just used.
func (t *Table[K, Owner, V]) Touch(key K) {
	if e := t.entries[key]; e != nil {
		e.account.recent.MoveToBack(e.place)
	}
}

// Put adds or replaces an entry, evicting others as needed.
func (t *Table[K, Owner, V]) Put(key K, owner Owner, weight int, value V) {
	t.Delete(key)
	for t.room < weight && len(t.owners) > 0 {
		t.evictFor(owner, weight)
	}
	i := slices.IndexFunc(t.owners, func(a *account[Owner]) bool { return a.owner == owner })
	if i < 0 {
		i, t.owners = len(t.owners), append(t.owners, &account[Owner]{owner: owner})
	}
	e := &entry[K, Owner, V]{key: key, value: value, weight: weight, account: t.owners[i]}
	e.place = e.account.recent.PushBack(e)
	e.account.weight += weight
	t.room -= weight
	t.entries[key] = e
}

// Delete removes an entry, if it is there.
func (t *Table[K, Owner, V]) Delete(key K) {
	e := t.entries[key]
	if e == nil {
		return
	}
	delete(t.entries, key)
	t.room += e.weight
	e.account.weight -= e.weight
	e.account.recent.Remove(e.place)
	if e.account.recent.Len() == 0 {
		t.owners = slices.DeleteFunc(t.owners, func(a *account[Owner]) bool { return a == e.account })
	}
}

// Values yields every value. The table must not change meanwhile.
func (t *Table[K, Owner, V]) Values() iter.Seq[V] {
	return func(yield func(V) bool) {
		for _, a := range t.owners {
			for place := a.recent.Front(); place != nil; place = place.Next() {
				if !yield(t.at(place).value) {
					return
				}
			}
		}
	}
}

// evictFor makes room for a new entry. It counts that entry towards its owner's weight, and
// in a tie evicts from that owner, so no owner grows at the cost of one that would then hold less.
func (t *Table[K, Owner, V]) evictFor(owner Owner, weight int) {
	claim := func(a *account[Owner]) int {
		if a.owner == owner {
			return 2*(a.weight+weight) + 1
		}
		return 2 * a.weight
	}
	heaviest := slices.MaxFunc(t.owners, func(a, b *account[Owner]) int { return claim(a) - claim(b) })
	victim := t.at(heaviest.recent.Front())
	t.Delete(victim.key)
	if t.evicted != nil {
		t.evicted(victim.value)
	}
}

func (t *Table[K, Owner, V]) at(place *list.Element) *entry[K, Owner, V] {
	e, _ := place.Value.(*entry[K, Owner, V])
	return e
}
