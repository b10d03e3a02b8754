package mono

// Timer is the place of one value in a Queue. The zero Timer is stopped. Embed
// it in the value, so that setting it allocates nothing.
type Timer struct {
	slot int // index in the heap plus one; zero when stopped
}

// Running reports whether the timer is in a queue.
func (t *Timer) Running() bool { return t.slot != 0 }

// Queue holds values until their deadlines. The zero Queue is empty.
type Queue[T any] struct {
	heap []entry[T]
}

type entry[T any] struct {
	due   Time
	timer *Timer
	value T
}

// Set makes value due at the given time, replacing the timer's earlier setting.
func (q *Queue[T]) Set(t *Timer, due Time, value T) {
	if !t.Running() {
		q.heap = append(q.heap, entry[T]{})
		t.slot = len(q.heap)
	}
	q.settle(t.slot-1, entry[T]{due, t, value})
}

// Stop takes the timer out of the queue, if it is in it.
func (q *Queue[T]) Stop(t *Timer) {
	if !t.Running() {
		return
	}
	hole, end := t.slot-1, len(q.heap)-1
	t.slot = 0
	last := q.heap[end]
	q.heap[end] = entry[T]{}
	q.heap = q.heap[:end]
	if hole != end {
		q.settle(hole, last)
	}
}

// Next returns the earliest deadline, or Never.
func (q *Queue[T]) Next() Time {
	if len(q.heap) == 0 {
		return Never
	}
	return q.heap[0].due
}

// Pop removes and returns the earliest value that is due at now.
func (q *Queue[T]) Pop(now Time) (value T, ok bool) {
	if len(q.heap) == 0 || q.heap[0].due > now {
		return value, false
	}
	first := q.heap[0]
	q.Stop(first.timer)
	return first.value, true
}

// Len returns the number of running timers.
func (q *Queue[T]) Len() int { return len(q.heap) }

// settle moves the hole at i to where e belongs, and puts e there.
func (q *Queue[T]) settle(i int, e entry[T]) {
	for parent := (i - 1) / 2; i > 0 && q.heap[parent].due > e.due; parent = (i - 1) / 2 {
		q.put(i, q.heap[parent])
		i = parent
	}
	for child := 2*i + 1; child < len(q.heap); child = 2*i + 1 {
		if child+1 < len(q.heap) && q.heap[child+1].due < q.heap[child].due {
			child++
		}
		if q.heap[child].due >= e.due {
			break
		}
		q.put(i, q.heap[child])
		i = child
	}
	q.put(i, e)
}

func (q *Queue[T]) put(i int, e entry[T]) {
	q.heap[i] = e
	e.timer.slot = i + 1
}
