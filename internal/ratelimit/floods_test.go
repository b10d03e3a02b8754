package ratelimit

import (
	"testing"
	"time"

	"castor/internal/wire"
)

// spendWithNewOrigins has new members flood until the neighbour's allowance refuses them.
func (b *bench) spendWithNewOrigins() {
	b.t.Helper()
	b.expect(func() Refusal { return b.AdmitFlood(b.now, b.from, b.origin(), 1) }, 96, NeighborFloods)
}

func TestOneOriginCannotSpendANeighboursWholeAllowance(t *testing.T) {
	b := newBench(t)
	greedy := b.flood(b.from, b.origin())
	b.expect(greedy, 32, OriginFloods)
	for range 20 {
		greedy()
	}
	// Its refused floods have cost the neighbour nothing.
	b.expect(func() Refusal { return b.AdmitFlood(b.now, b.from, b.origin(), 1) }, 96-32, NeighborFloods)
}

func TestNewOriginsLeaveAReserveForThoseWhoseFloodsAreAcknowledged(t *testing.T) {
	b := newBench(t)
	b.spendWithNewOrigins()
	// It is the most junior, so it owes nothing to its rank.
	c, elsewhere := b.origin(), new(Account)
	b.expect(b.flood(b.from, c), 0, NeighborFloods)
	b.SettleFlood(b.now, elsewhere, c, true)
	if count, _ := untilRefused(b.flood(b.from, c)); count != 32 {
		t.Errorf("the reserve is %d floods", count)
	}
}

func TestAFloodWithoutAnACKCostsAnOriginTheReserve(t *testing.T) {
	b := newBench(t)
	b.spendWithNewOrigins()
	c := b.origin()
	b.SettleFlood(b.now, new(Account), c, true)
	b.SettleFlood(b.now, new(Account), c, false)
	b.expect(b.flood(b.from, c), 0, NeighborFloods)
}

func TestANeighbourWithNoAllowanceLeftCannotSpendAnOrigins(t *testing.T) {
	b := newBench(t)
	b.spendWithNewOrigins()
	victim := b.origin()
	for range 100 { // enough to be muted too
		if b.AdmitFlood(b.now, b.from, victim, 1) == Admitted {
			t.Fatal("the neighbour has allowance left")
		}
	}
	b.expect(b.flood(new(Account), victim), 32, OriginFloods)
}

func TestASeniorsFloodsPassANeighbourThatJuniorsHaveMuted(t *testing.T) {
	b := newBench(t)
	senior, junior := b.announcement(), b.announcement()
	b.claim(senior)
	flood := b.flood(b.from, b.claim(junior))
	for range 100 {
		flood()
	}
	unverified := func(p *wire.PKT) func() Refusal {
		return func() Refusal { return b.AdmitUnverifiedFlood(b.now, b.from, p) }
	}
	b.expect(unverified(junior), 0, Muted)
	b.expect(unverified(older(senior, time.Minute)), 0, Muted)
	b.expect(unverified(b.announcement()), 0, Muted)
	b.expect(unverified(senior), plenty, Admitted)
	if why := b.flood(b.from, b.claim(senior))(); why != Admitted {
		t.Errorf("the senior is refused: %v", why)
	}
	b.wait(DefaultPolicy().Floods.Mute)
	b.expect(unverified(junior), plenty, Admitted)
}

func TestASeniorFloodsWhenJuniorsHaveSpentTheNeighboursAllowance(t *testing.T) {
	b := newBench(t)
	senior := b.origin()
	b.spendWithNewOrigins()
	b.expect(b.flood(b.from, senior), 32, OriginFloods)
}

func TestALargeOrThoroughFloodCostsItsOriginMore(t *testing.T) {
	for want, p := range map[int]*wire.PKT{
		32: {Payload: make([]byte, 511)},
		16: {Payload: make([]byte, 512)},
		11: {Flags: wire.Thorough},
		6:  {Flags: wire.Graft, Payload: make([]byte, 512)},
	} {
		b := newBench(t)
		c := b.origin()
		b.expect(func() Refusal { return b.AdmitFlood(b.now, b.from, c, FloodCost(p)) }, want, OriginFloods)
	}
}

func TestEachFloodPutsOffTheNextByASecondUpToSix(t *testing.T) {
	b := newBench(t)
	for _, step := range []struct {
		cost int
		debt time.Duration
	}{{1, time.Second}, {3, 4 * time.Second}, {3, 6 * time.Second}} {
		if b.NoteFlood(b.now, step.cost); b.FloodDebt(b.now) != step.debt {
			t.Errorf("the debt is %v, want %v", b.FloodDebt(b.now), step.debt)
		}
	}
	if b.wait(7 * time.Second); b.FloodDebt(b.now) != 0 || b.Quiet(b.now) || !b.Quiet(b.now+1) {
		t.Error("the mesh is not quiet from a second after the debt is paid")
	}
}

func TestANeighboursAllowanceDoublesWithAnACKAndHalvesWithout(t *testing.T) {
	for acknowledged, want := range map[bool]int{true: 20, false: 5} {
		b := newBench(t)
		b.SettleFlood(b.now, b.from, b.origin(), acknowledged)
		b.spendWithNewOrigins()
		b.wait(time.Second)
		b.expect(b.flood(b.from, b.origin()), want, NeighborFloods)
	}
}
