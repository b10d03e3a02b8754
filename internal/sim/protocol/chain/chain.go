// Package chain has the one-way chains of Hu's thesis, which let a relay worsen a
// metric and never improve it. They are computed in full, so that their work can
// be counted, but on rival.Token in place of a cryptographic hash.
package chain

import "castor/internal/sim/protocol/rival"

// HashSize is what a Hash takes on the air: the thesis's 80 bits.
const HashSize = 10

// Hash is a value of the one-way function.
type Hash uint64

// Code codes a hash.
func (v *Hash) Code(c *rival.Coder) {
	rival.Number(c, v, 8)
	c.Opaque(HashSize - 8)
}

// Hasher is the one-way function.
type Hasher struct {
	// Work counts its evaluations.
	Work int
}

// Sum hashes two values, whose order matters.
func (h *Hasher) Sum(a, b Hash) Hash {
	h.Work++
	return Hash(rival.Token(uint64(a), uint64(b)))
}

func (h *Hasher) repeat(v Hash, times int) Hash {
	for range times {
		v = h.Sum(v, 0)
	}
	return v
}

// Claim is a node's statement that a metric is no better than Position.
type Claim struct {
	Node, Position int
	Proof          []Hash
}

// Chain leads from a secret head, through a position for each metric, to a public anchor.
type Chain interface {
	Anchor(h *Hasher, head Hash) Hash
	// First returns the claim to position 0, which takes the head.
	First(h *Hasher, head Hash, node int) Claim
	// Next returns a node's claim to the position after another's, which must not be the last.
	Next(h *Hasher, heard Claim, node int) Claim
	// Follow returns the anchor if the claim is true.
	Follow(h *Hasher, c Claim) Hash
	// ProofLength is the number of hashes in a proof.
	ProofLength() int
}

// Straight is a Chain that can only be followed step by step.
type Straight struct {
	Step
	Length int
}

// Anchor implements Chain.
func (s Straight) Anchor(h *Hasher, head Hash) Hash { return s.walk(h, head, s.Length) }

// First implements Chain.
func (s Straight) First(h *Hasher, head Hash, node int) Claim {
	return Claim{node, 0, s.prove(h, head, node)}
}

// Next implements Chain.
func (s Straight) Next(h *Hasher, heard Claim, node int) Claim {
	return Claim{node, heard.Position + 1, s.prove(h, s.finish(h, heard.Proof, heard.Node), node)}
}

// Follow implements Chain.
func (s Straight) Follow(h *Hasher, c Claim) Hash {
	return s.walk(h, s.finish(h, c.Proof, c.Node), s.Length-1-c.Position)
}

func (s Straight) walk(h *Hasher, v Hash, steps int) Hash {
	for range steps {
		v = s.take(h, v)
	}
	return v
}
