package chain_test

import (
	"slices"
	"testing"

	"castor/internal/sim/protocol/chain"
)

const (
	length = 16
	nodes  = 6
	head   = chain.Hash(42)
)

var (
	plain     = chain.Straight{Step: chain.Plain{}, Length: length}
	hashTrees = chain.Straight{Step: chain.HashTree{Nodes: nodes}, Length: length}
	skipchain = chain.Skip{Segment: chain.Straight{Step: chain.HashTree{Nodes: nodes}, Length: 4}, Segments: length / 4}
)

// claims passes a metric from node to node, through every position.
func claims(c chain.Chain) []chain.Claim {
	h := new(chain.Hasher)
	all := []chain.Claim{c.First(h, head, 0)}
	for position := 1; position < length; position++ {
		all = append(all, c.Next(h, all[position-1], position%nodes))
	}
	return all
}

func holds(c chain.Chain, claim chain.Claim) bool {
	h := new(chain.Hasher)
	return c.Follow(h, claim) == c.Anchor(h, head)
}

func TestAProofHoldsOnlyWholeAndAtItsOwnPosition(t *testing.T) {
	for _, c := range []chain.Chain{plain, hashTrees, skipchain} {
		for position, claim := range claims(c) {
			if len(claim.Proof) != c.ProofLength() || claim.Position != position {
				t.Fatalf("%+v: claim %d is %+v", c, position, claim)
			}
			for claimed := range length {
				if holds(c, chain.Claim{Node: claim.Node, Position: claimed, Proof: claim.Proof}) != (claimed == position) {
					t.Errorf("%+v misjudges the proof of %d at %d", c, position, claimed)
				}
			}
			for i := range claim.Proof {
				altered := claim
				altered.Proof = slices.Clone(claim.Proof)
				if altered.Proof[i]++; holds(c, altered) {
					t.Errorf("%+v ignores hash %d of the proof of %d", c, i, position)
				}
			}
		}
	}
}

func TestOnlyHashTreesBindAClaimToItsNode(t *testing.T) {
	for c, repeatable := range map[chain.Chain]bool{plain: true, hashTrees: false, skipchain: false} {
		for _, claim := range claims(c) {
			for other := 1; other < nodes; other++ {
				if claim.Node = (claim.Node + 1) % nodes; holds(c, claim) != repeatable {
					t.Errorf("%+v misjudges %+v", c, claim)
				}
			}
		}
	}
}

func TestASeriesKnowsEachAnchorUnderItsOwnSequenceNumber(t *testing.T) {
	for _, series := range []chain.Series{chain.NewLinked(plain, head), chain.NewRooted(plain, head)} {
		h, verifier := new(chain.Hasher), series.Verifier()
		for _, sequence := range []int{0, 9, 9, 4, chain.Sequences - 1} {
			anchor, path := plain.Anchor(h, series.Head(sequence)), series.Path(sequence)
			if verifier.Verify(h, sequence^1, anchor, path) || !verifier.Verify(h, sequence, anchor, path) {
				t.Errorf("%T misjudges the anchor of %d", series, sequence)
			}
		}
	}
}

// This is the forgery of section 8.2.3, by one who has heard a new sequence number first.
func TestOnlyALinkedSeriesGivesAwayTheLastSequenceNumbersHead(t *testing.T) {
	for series, want := range map[chain.Series]bool{chain.NewLinked(plain, head): true, chain.NewRooted(plain, head): false} {
		h := new(chain.Hasher)
		learnt := plain.Follow(h, plain.First(h, series.Head(8), 0))
		forged := plain.First(h, learnt, 1)
		if series.Verifier().Verify(h, 7, plain.Follow(h, forged), series.Path(7)) != want {
			t.Errorf("under %T the forgery's success is not %v", series, want)
		}
	}
}

func TestASkipchainsWorkGrowsWithTheRootOfItsLength(t *testing.T) {
	work := func(c chain.Chain) float64 {
		var h chain.Hasher
		c.Follow(&h, c.First(new(chain.Hasher), head, 0))
		return float64(h.Work)
	}
	straight := func(length int) chain.Straight {
		return chain.Straight{Step: chain.HashTree{Nodes: 64}, Length: length}
	}
	skipping := work(chain.Skip{Segment: straight(32), Segments: 32}) / work(chain.Skip{Segment: straight(8), Segments: 8})
	if stepping := work(straight(1024)) / work(straight(64)); skipping > 4.5 || stepping < 16 {
		t.Errorf("16 times the length takes %.1f times the work with skips, and %.1f without", skipping, stepping)
	}
}
