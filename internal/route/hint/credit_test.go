package hint

import "testing"

func TestCreditIsBoundedBothWays(t *testing.T) {
	b := newBench(t, "a")
	a := b.links.Neighbor("a")
	for range 100 {
		b.Delivered(a)
	}
	failures := 0
	for ; !b.Discredited(a); failures++ {
		b.Failed(a)
	}
	if failures != 5 {
		t.Errorf("%d failures discredited it, want 5", failures)
	}
	for range 100 {
		b.Failed(a)
	}
	if b.Delivered(a); b.Discredited(a) || b.InCredit(a) {
		t.Error("one delivery should make it even")
	}
}

func TestCarryingSpeaksOnlyForANeighbourWithoutARecord(t *testing.T) {
	b := newBench(t, "a")
	a := b.links.Neighbor("a")
	if b.Carried(a); !b.InCredit(a) {
		t.Error("it has no credit")
	}
	b.Failed(a)
	if b.Carried(a); b.InCredit(a) {
		t.Error("carrying made up for a failure")
	}
}

func TestTheCreditOfLostNeighboursIsForgotten(t *testing.T) {
	b := newBench(t, "a", "b")
	b.credit("a")
	b.links.Remove(b.now, b.links.Neighbor("a"))
	if b.credit("b"); len(b.balances) != 1 {
		t.Errorf("%d balances for one neighbour", len(b.balances))
	}
}
