package ratelimit

import (
	"testing"

	"castor/internal/wire"
)

// check has the neighbour bring a PKT whose signature holds.
func (b *bench) check(p *wire.PKT) func() Refusal {
	return func() Refusal {
		check, why := b.AdmitSignature(b.now, b.from, nil, p)
		if why == Admitted {
			b.Verified(b.now, check, nil, p)
		}
		return why
	}
}

// unknownTree is a PKT whose key may be anyone's, and so has no claim to the reserve.
var unknownTree = new(wire.PKT)

func TestEachCertifiedSourceGetsALittleOfANeighboursReserveOfChecks(t *testing.T) {
	b := newBench(t)
	first, second := b.announcement(), b.announcement()
	b.claim(first)
	b.claim(second)
	b.expect(b.check(first), 512+16, Signatures)
	b.expect(b.check(unknownTree), 0, Signatures)
	b.expect(b.check(second), 16, Signatures)
}

func TestAForgeryCostsANeighbourItsReserveButTheAllegedSourceNothing(t *testing.T) {
	b := newBench(t)
	p := b.announcement()
	b.claim(p)
	b.expect(b.check(unknownTree), 512, Signatures)
	check, _ := b.AdmitSignature(b.now, b.from, nil, p)
	b.Forged(b.now, check)
	b.expect(b.check(p), 0, Signatures)
	b.from = new(Account)
	b.expect(b.check(p), 512+16, Signatures)
}

func TestAFastFlowEarnsTheChecksOfItsOwnTrees(t *testing.T) {
	b := newBench(t)
	b.expect(b.check(unknownTree), 512, Signatures)
	for range 256 {
		b.Vouched(b.from)
	}
	b.expect(b.check(unknownTree), 4, Signatures)
}

func TestTheTreesOfAFlowThatMayBeARecordingPayApart(t *testing.T) {
	b := newBench(t)
	signed := b.announcement()
	b.claim(signed)
	b.expect(b.check(&wire.PKT{Header: signed.Header}), 512+16, Signatures)
	b.expect(b.check(signed), 16, Signatures)
}
