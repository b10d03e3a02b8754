package chain

import "math/bits"

// Step leads from one value of a chain to the next.
type Step interface {
	take(h *Hasher, v Hash) (next Hash)
	// prove returns what a node reveals to show that it knows a value.
	prove(h *Hasher, v Hash, node int) []Hash
	// finish returns the next value if the proof is that node's.
	finish(h *Hasher, proof []Hash, node int) (next Hash)
	ProofLength() int
}

// Plain is the Step of an ordinary hash chain. Its proof is the value itself, so whoever hears a claim can repeat it.
type Plain struct{}

func (Plain) take(h *Hasher, v Hash) Hash                { return h.repeat(v, 1) }
func (Plain) prove(_ *Hasher, v Hash, _ int) []Hash      { return []Hash{v} }
func (Plain) finish(h *Hasher, proof []Hash, _ int) Hash { return h.repeat(proof[0], 1) }

// ProofLength implements Step.
func (Plain) ProofLength() int { return 1 }

// HashTree is the Step of a hash tree chain (section 8.2.2). A value yields a leaf for each node, and
// their root is the next value. A proof reveals one leaf, so no other node can repeat the claim.
type HashTree struct {
	// Nodes is how many there are. They are numbered from 0.
	Nodes int
}

func (t HashTree) height() int { return bits.Len(uint(t.Nodes - 1)) }

func (t HashTree) grow(h *Hasher, v Hash) tree {
	return newTree(h, t.height(), func(node int) Hash { return h.Sum(v, Hash(node)) })
}

func (t HashTree) take(h *Hasher, v Hash) Hash { return t.grow(h, v).root() }

func (t HashTree) prove(h *Hasher, v Hash, node int) []Hash {
	return append([]Hash{h.Sum(v, Hash(node))}, t.grow(h, v).path(node)...)
}

func (HashTree) finish(h *Hasher, proof []Hash, node int) Hash {
	return climb(h, proof[0], node, proof[1:])
}

// ProofLength implements Step.
func (t HashTree) ProofLength() int { return 1 + t.height() }
