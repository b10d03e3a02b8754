package driver

import (
	"bytes"
	"slices"

	"castor/internal/base/mono"
	"castor/internal/sim/event"
	"castor/internal/sim/medium"
)

// stationQueues is mac80211's: a queue for each neighbour and one for broadcasts, which take
// turns. Linux can't see into a mesh's frames, so to each neighbour they are all one flow.
type stationQueues struct {
	loop  *event.Loop
	limit int

	byAddress map[medium.Address]*stationQueue
	// turns holds the queues that are not empty.
	turns  []*stationQueue
	frames int
	drops  uint64
}

type stationQueue struct {
	waiting []queued
	bytes   int
	codel   codel
}

type queued struct {
	frame []byte
	since mono.Time
}

func newStationQueues(loop *event.Loop, limit int) *stationQueues {
	return &stationQueues{loop: loop, limit: limit, byAddress: map[medium.Address]*stationQueue{}}
}

// push makes room, if it must, at the head of the longest queue.
func (s *stationQueues) push(frame []byte) {
	q := s.byAddress[medium.Destination(frame)]
	if q == nil {
		q = new(stationQueue)
		s.byAddress[medium.Destination(frame)] = q
	}
	if len(q.waiting) == 0 {
		s.turns = append(s.turns, q)
	}
	q.waiting, q.bytes = append(q.waiting, queued{bytes.Clone(frame), s.loop.Now()}), q.bytes+len(frame)
	if s.frames++; s.frames > s.limit {
		s.take(slices.MaxFunc(s.turns, func(a, b *stationQueue) int { return a.bytes - b.bytes }))
		s.drops++
	}
}

// pop returns the next frame to send. There must be one.
func (s *stationQueues) pop() []byte {
	q, now := s.turns[0], s.loop.Now()
	s.turns = append(s.turns[1:], q)
	for {
		// CoDel spares a queue's last frame.
		if head := s.take(q); !q.codel.drops(now, now.Sub(head.since), q.bytes) {
			return head.frame
		}
		s.drops++
	}
}

func (s *stationQueues) take(q *stationQueue) (head queued) {
	head, q.waiting = q.waiting[0], q.waiting[1:]
	q.bytes -= len(head.frame)
	if s.frames--; len(q.waiting) == 0 {
		s.turns = slices.DeleteFunc(s.turns, func(other *stationQueue) bool { return other == q })
	}
	return head
}
