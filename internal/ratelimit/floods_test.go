package ratelimit

import (
	"testing"
	"time"
)

func limiter() *Floods {
	each := func(burst int) Range { return Range{time.Second, time.Second, time.Second, burst} }
	return &Floods{Neighbor: each(16), Origin: each(8), Reserve: 4, Refusals: Rate{time.Second, 32}, Mute: 5 * time.Second}
}

func roomOnAir() bool { return true }

func admitted(tries int, admit func() bool) (count int) {
	for range tries {
		if admit() {
			count++
		}
	}
	return count
}

func TestOneOriginCannotSpendANeighborsWholeAllowance(t *testing.T) {
	f, n, greedy := limiter(), new(Neighbor), new(Origin)
	if got := admitted(20, func() bool { return f.Admit(0, n, greedy, 0, roomOnAir) }); got != 8 || !f.Admit(0, n, new(Origin), 0, roomOnAir) {
		t.Errorf("one origin had %d floods, or left none", got)
	}
}

func TestNewOriginsLeaveAReserveForProvenOnes(t *testing.T) {
	f, n, proven := limiter(), new(Neighbor), new(Origin)
	f.Settle(0, n, proven, true)
	fresh := admitted(20, func() bool { return f.Admit(0, n, new(Origin), 0, roomOnAir) })
	if kept := admitted(8, func() bool { return f.Admit(0, n, proven, 0, roomOnAir) }); fresh != 12 || kept != 4 {
		t.Errorf("new origins had %d floods and the proven one %d", fresh, kept)
	}
}

func TestASpentNeighborCannotSpendAnOriginsAllowance(t *testing.T) {
	f, spent, honest, victim := limiter(), new(Neighbor), new(Neighbor), new(Origin)
	admitted(12, func() bool { return f.Admit(0, spent, new(Origin), 0, roomOnAir) })
	admitted(20, func() bool { return f.Admit(0, spent, victim, 0, roomOnAir) })
	if got := admitted(8, func() bool { return f.Admit(0, honest, victim, 0, roomOnAir) }); got != 8 {
		t.Errorf("the origin has %d floods left", got)
	}
}
