package ratelimit

import "testing"

func TestUnlessBothCanPayForAHandshakeNeitherDoes(t *testing.T) {
	b := newBench(t)
	shake := func(from *Account, c Claim) func() Refusal {
		return func() Refusal { return b.AdmitHandshake(b.now, from, c) }
	}
	greedy := shake(b.from, b.origin())
	for range 100 {
		greedy()
	}
	b.expect(func() Refusal { return shake(b.from, b.origin())() }, 128-8, NeighborHandshakes)
	victim := b.origin()
	for range 20 {
		b.expect(shake(b.from, victim), 0, NeighborHandshakes)
	}
	b.expect(shake(new(Account), victim), 8, OriginHandshakes)
}
