package ratelimit

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"castor/internal/base/mono"
)

func newRadioBench(t *testing.T) (*bench, *rand.Rand) {
	t.Helper()
	b := newBench(t)
	b.radio.density, b.radio.onAir = 8, 8
	return b, rand.New(rand.NewPCG(1, 1))
}

// takeTurns lets every turn flood as soon as it may, and returns how long each has waited.
func (b *bench) takeTurns(turns []Turn) []time.Duration {
	start, waits := b.now, make([]time.Duration, len(turns))
	for gone := map[int]bool{}; len(gone) < len(turns); b.wait(time.Millisecond) {
		for i, turn := range turns {
			if !gone[i] && b.TurnAt(turn) <= b.now {
				gone[i], waits[i] = true, b.now.Sub(start)
				b.NoteFlood(b.now, 1)
			}
		}
	}
	return waits
}

func turnsAt(now mono.Time, rng *rand.Rand, count, failures int) (turns []Turn) {
	for range count {
		turns = append(turns, NewTurn(now, rng, failures))
	}
	return turns
}

func TestAFewFloodsGoAtOnceAndManyOneAfterAnother(t *testing.T) {
	b, rng := newRadioBench(t)
	waits := b.takeTurns(turnsAt(b.now, rng, 50, 0))
	slices.Sort(waits)
	// Eight neighbours make a flood take 120 ms, and 500 ms are free.
	if waits[4] != 0 || waits[5] == 0 {
		t.Errorf("the fifth flood waited %v and the sixth %v", waits[4], waits[5])
	}
	if last := waits[49]; last < 2*time.Second || last > 50*120*time.Millisecond {
		t.Errorf("50 floods took %v", last)
	}
}

func TestNoFloodWaitsOnCables(t *testing.T) {
	b, rng := newRadioBench(t)
	b.radio.onAir = 0
	if longest := slices.Max(b.takeTurns(turnsAt(b.now, rng, 50, 0))); longest > 0 {
		t.Errorf("a flood waited %v", longest)
	}
}

func TestRetriesGiveWayToFirstTries(t *testing.T) {
	b, rng := newRadioBench(t)
	b.NoteFlood(b.now, 10)
	waits := b.takeTurns(append(turnsAt(b.now, rng, 10, maxDoublings), turnsAt(b.now, rng, 10, 0)...))
	if retry, first := slices.Min(waits[:10]), slices.Max(waits[10:]); retry <= first {
		t.Errorf("a retry went after %v, and a first try after %v", retry, first)
	}
}

func TestANodesFlowsShareOneTurn(t *testing.T) {
	b, rng := newRadioBench(t)
	b.NoteFlood(b.now, 30)
	turn := NewTurn(b.now, rng, 0)
	b.now = b.TurnAt(turn)
	b.ChargeOwnFlood(b.now, new(FlowAccount), 1)
	own := b.TurnAt(turn)
	b.floods.ownAt = 0
	if others := b.TurnAt(turn); own <= others {
		t.Errorf("after its own flood the node may go in %v, and after another's in %v", own.Sub(b.now), others.Sub(b.now))
	}
}

func TestEndlessFloodsHoldNoTurnBackForGood(t *testing.T) {
	b, rng := newRadioBench(t)
	start, turn := b.now, NewTurn(b.now, rng, 100)
	for b.NoteFlood(b.now, plenty); b.now < b.TurnAt(turn); b.NoteFlood(b.now, plenty) {
		b.ChargeOwnFlood(b.now, new(FlowAccount), 1)
		if b.wait(10 * time.Millisecond); b.now.Sub(start) > 30*time.Second {
			t.Fatal("the turn has not come in 30 s")
		}
	}
}

func TestFloodsStayContendedForAWhileAfterManyButNotAfterAFew(t *testing.T) {
	b, _ := newRadioBench(t)
	// Eight neighbours make a flood take 120 ms.
	if b.NoteFlood(b.now, 8); b.Contended(b.now) {
		t.Error("eight floods are contention")
	}
	b.NoteFlood(b.now, 1)
	if b.wait(1080*time.Millisecond + contentionLasts - 1); !b.Contended(b.now) || b.Contended(b.now+1) {
		t.Error("nine are not, for just so long")
	}
}
