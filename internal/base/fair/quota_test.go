package fair

import "testing"

func TestGreedyHoldersEvenOutAndLeaveRoom(t *testing.T) {
	const places = 1200
	for holders := 1; holders <= 19; holders++ {
		q, shares := NewQuota(places), make([]Share, holders)
		for range places {
			for i := range shares {
				if shares[i] > 0 {
					q.Return(&shares[i])
				}
				for q.Take(&shares[i]) {
					continue
				}
			}
		}
		held, even := 0, Share(places/(holders+1))
		for _, share := range shares {
			if held += int(share); share < even-1 || share > even+1 {
				t.Fatalf("shares are %v, want about %d each", shares, even)
			}
		}
		if held+q.free != places || !q.Take(new(Share)) {
			t.Fatalf("%d holders have %d places and leave %d", holders, held, q.free)
		}
	}
}

func TestAPoolKeepsNoMoreThanItsLimit(t *testing.T) {
	pool := NewPool[int](2)
	for range 5 {
		pool.Put(new(1))
	}
	a, b, c := pool.Get(), pool.Get(), pool.Get()
	if a == b || *a != 1 || *b != 1 || *c != 0 {
		t.Errorf("got %d, %d and %d", *a, *b, *c)
	}
}
