package chain

// tree is a Merkle tree. The root has index 1, and the children of i have 2i and 2i+1.
type tree []Hash

// newTree hashes each leaf once more, so that a path doesn't reveal the leaf beside it.
func newTree(h *Hasher, height int, leaf func(int) Hash) tree {
	leaves := 1 << height
	t := make(tree, 2*leaves)
	for i := range leaves {
		t[leaves+i] = h.repeat(leaf(i), 1)
	}
	for i := leaves - 1; i > 0; i-- {
		t[i] = h.Sum(t[2*i], t[2*i+1])
	}
	return t
}

func (t tree) root() Hash { return t[1] }

func (t tree) path(leaf int) (siblings []Hash) {
	for i := len(t)/2 + leaf; i > 1; i /= 2 {
		siblings = append(siblings, t[i^1])
	}
	return siblings
}

// climb returns the root if the leaf is at that index, and the path is its own.
func climb(h *Hasher, leaf Hash, index int, path []Hash) Hash {
	v := h.repeat(leaf, 1)
	for level, sibling := range path {
		if index>>level&1 == 0 {
			v = h.Sum(v, sibling)
		} else {
			v = h.Sum(sibling, v)
		}
	}
	return v
}
