package hint

import (
	"testing"
	"time"
)

func TestAGoodRecordSurvivesOnlyALittleBlame(t *testing.T) {
	for blame, want := range map[Blame]int{Slight: 5, Plain: 3, Grave: 2} {
		b := newBench(t, "a")
		for range 100 {
			b.deliver("a")
		}
		failures := 0
		for ; !b.Discredited(b.now, b.links.Neighbor("a")); failures++ {
			b.fail("a", blame)
		}
		if failures != want {
			t.Errorf("%d failures of blame %d discredited it, want %d", failures, blame, want)
		}
	}
}

func TestDiscreditDoublesWithBlameUpToTwoMinutes(t *testing.T) {
	b := newBench(t, "a")
	a := b.links.Neighbor("a")
	for _, seconds := range []int{4, 8, 16, 32, 64, 128, 128} {
		b.fail("a", Slight)
		if b.wait(time.Duration(seconds) * time.Second); !b.Discredited(b.now-1, a) || b.Discredited(b.now, a) {
			t.Fatalf("it is not discredited for just %d s", seconds)
		}
	}
}

func TestTheDeepestDebtIsPaidByThreeDeliveries(t *testing.T) {
	b := newBench(t, "a")
	a := b.links.Neighbor("a")
	for range 100 {
		b.fail("a", Grave)
	}
	if b.deliver("a", "a"); !b.Discredited(b.now, a) {
		t.Error("two deliveries made up for it")
	}
	if b.deliver("a"); b.Discredited(b.now, a) || !b.InCredit(a) {
		t.Error("three did not")
	}
}

func TestALateACKTakesItsBlameBack(t *testing.T) {
	b := newBench(t, "a")
	a := b.links.Neighbor("a")
	b.fail("a", Grave)
	b.Refund(a)
	if b.deliver("a"); !b.InCredit(a) {
		t.Error("it has no credit")
	}
}

func TestARusherIsDiscreditedWhateverItDelivers(t *testing.T) {
	b := newBench(t, "a")
	a := b.links.Neighbor("a")
	b.deliver("a")
	if b.rusher = "a"; !b.Discredited(b.now, a) || b.InCredit(a) {
		t.Error("it is believed")
	}
	if b.rusher = ""; b.Discredited(b.now, a) || !b.InCredit(a) {
		t.Error("its record has not outlasted the suspicion")
	}
}

func TestTheCreditOfLostNeighboursIsForgotten(t *testing.T) {
	b := newBench(t, "a", "b")
	b.deliver("a")
	b.links.Remove(b.now, b.links.Neighbor("a"))
	if b.deliver("b"); len(b.records) != 1 {
		t.Errorf("%d records for one neighbour", len(b.records))
	}
}

func TestASlowDeliveryEndsCreditButIsNoOffence(t *testing.T) {
	b := newBench(t, "a")
	a := b.links.Neighbor("a")
	b.deliver("a", "a", "a")
	if b.Withdraw(a); b.InCredit(a) || b.Discredited(b.now, a) {
		t.Error("it is not even")
	}
}
