package forward

import (
	"cmp"
	"slices"

	"castor/internal/base/mono"
	"castor/internal/merkle"
	"castor/internal/wire"
)

const (
	// maxTrees is how many trees of one flow can have PKTs on a link at once.
	maxTrees   = 4
	spareTrees = 16
)

// tree is a Merkle tree over the ids of a run of PKTs, as far as this node has seen it.
type tree struct {
	header wire.TreeHeader
	nodes  merkle.Tree
	used   mono.Time
}

func (t *tree) index(seq wire.Seq) int { return int(seq - t.header.First) }

func (f *Flow) treeOf(seq wire.Seq) *tree {
	for _, t := range slices.Backward(f.trees) {
		if t.header.Covers(seq) {
			return t
		}
	}
	return nil
}

// Covers reports whether one of the flow's trees has a leaf for a number.
func (f *Flow) Covers(seq wire.Seq) bool { return f.treeOf(seq) != nil }

// fast reports whether the source has chosen the tallest trees, which it does
// for hundreds of PKTs a second.
func (f *Flow) fast() bool {
	return len(f.trees) > 0 && f.trees[len(f.trees)-1].header.Height == wire.MaxHeight
}

// weight returns the flow's memory in KiB.
func (f *Flow) weight() int {
	bytes := 0
	for _, t := range f.trees {
		bytes += 2 * wire.HashSize << t.header.Height
	}
	return flowKiB + (bytes+1023)/1024
}

// addTree gives the flow a tree of which only the header is known, in place of those that are done with.
func (r *Router) addTree(now mono.Time, f *Flow, header wire.TreeHeader) *tree {
	for len(f.trees) >= maxTrees || len(f.trees) > 0 && now.Sub(f.trees[0].used) > r.policy.Memory {
		r.flows.spareTrees.Put(f.trees[0])
		f.trees = slices.Delete(f.trees, 0, 1)
	}
	t := r.flows.spareTrees.Get()
	t.used, t.header = now, header
	i, _ := slices.BinarySearchFunc(f.trees, header.First, func(t *tree, first wire.Seq) int { return cmp.Compare(t.header.First, first) })
	f.trees = slices.Insert(f.trees, i, t)
	return t
}

// BuildTree gives a flow of this node's a tree over 2^height ids. The caller signs the header.
func (r *Router) BuildTree(now mono.Time, f *Flow, first wire.Seq, height uint8, ids []wire.Hash) *wire.TreeHeader {
	t := r.addTree(now, f, wire.TreeHeader{First: first, Height: height})
	t.nodes.Build(ids)
	t.header.Root = t.nodes.Root()
	return &t.header
}

// learnTree keeps the tree of a PKT that has been verified.
func (r *Router) learnTree(now mono.Time, f *Flow, p *wire.PKT) {
	before := f.weight()
	t := r.addTree(now, f, p.Tree)
	t.nodes.Reset(p.Tree.Height, p.Tree.Root)
	t.nodes.Verify(t.index(p.Seq), p.ID, p.Proof)
	if f.weight() != before {
		r.flows.file(f)
	}
}
