package fair

import "slices"

// Queue serves its owners in proportion to what their items cost, and each owner's items in order. So one
// that sends little hardly waits. It is self-clocked fair queueing (Golestani, 1994). The zero Queue is empty.
type Queue[O comparable, V any] struct {
	// items is a part of room, and moves through it as items leave at its front.
	items, room []turnItem[O, V]
	// served is the turn of the last item that left at the front.
	served uint64
}

type turnItem[O comparable, V any] struct {
	owner O
	value V
	// turn is when the item would be done with, if all owners were served at once.
	turn uint64
}

// Len returns the number of items.
func (q *Queue[O, V]) Len() int { return len(q.items) }

// At returns the item that i others will leave before. It is valid until the queue changes.
func (q *Queue[O, V]) At(i int) *V { return &q.items[i].value }

// Push adds an item after its owner's others.
func (q *Queue[O, V]) Push(owner O, cost int, value V) {
	turn := q.served
	for i := range slices.Backward(q.items) {
		if q.items[i].owner == owner {
			turn = max(turn, q.items[i].turn)
			break
		}
	}
	q.insert(turnItem[O, V]{owner, value, turn + uint64(cost)})
}

// Requeue adds an item that has had its turn, ahead of all that have not.
func (q *Queue[O, V]) Requeue(owner O, value V) { q.insert(turnItem[O, V]{owner, value, q.served}) }

func (q *Queue[O, V]) insert(it turnItem[O, V]) {
	i := len(q.items)
	for i > 0 && q.items[i-1].turn > it.turn {
		i--
	}
	if len(q.items) == cap(q.items) {
		q.rewind()
	}
	q.items = slices.Insert(q.items, i, it)
}

// rewind moves the items to the start of a room that holds twice as many.
func (q *Queue[O, V]) rewind() {
	count := len(q.items)
	if len(q.room) <= 2*count {
		q.room = make([]turnItem[O, V], 2*count+2)
	}
	copy(q.room, q.items)
	clear(q.room[count:])
	q.items = q.room[:count]
}

// Take removes the item at a place. The next to be served is at 0.
func (q *Queue[O, V]) Take(i int) V {
	it := q.items[i]
	if i == 0 {
		q.items[0], q.items, q.served = turnItem[O, V]{}, q.items[1:], max(q.served, it.turn)
	} else {
		q.items = slices.Delete(q.items, i, i+1)
	}
	return it.value
}

// Index returns the place of the first item that matches, or -1.
func (q *Queue[O, V]) Index(matches func(*V) bool) int {
	for i := range q.items {
		if matches(&q.items[i].value) {
			return i
		}
	}
	return -1
}

// Heaviest returns the place of the oldest item of the owner that has the longest to wait. There must be one.
func (q *Queue[O, V]) Heaviest() int {
	owner := q.items[len(q.items)-1].owner
	return slices.IndexFunc(q.items, func(it turnItem[O, V]) bool { return it.owner == owner })
}
