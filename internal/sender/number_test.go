package sender

import (
	"testing"
	"time"

	"castor/internal/merkle"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

func TestTreesGrowWhileTheyAreUsedUpQuicklyAndShrinkWhileTheyLast(t *testing.T) {
	const quick, steady, slow = 499 * ms, 4 * time.Second, 4*time.Second + ms
	b, next := newBench(t), wire.Seq(0)
	for i, tree := range []struct {
		height uint8
		lasts  time.Duration
	}{{5, quick}, {6, 500 * ms}, {6, quick}, {7, quick}, {8, quick}, {8, steady}, {8, slow}, {7, slow}, {6, slow}, {5, slow}, {5, 0}} {
		for leaf := range 1 << tree.height {
			b.send("a", kept)
			p := b.expectSent("a")[0]
			if p.Seq != next || leaf == 0 && (p.Tree.First != next || p.Tree.Height != tree.height) {
				t.Fatalf("tree %d: PKT %d has the number %d, in a tree of height %d from %d", i, next, p.Seq, p.Tree.Height, p.Tree.First)
			}
			next++
			b.ack(p)
		}
		b.wait(tree.lasts)
	}
}

func TestATreeIsSignedAndVouchesForItsPKTs(t *testing.T) {
	b := newBench(t)
	b.send("a", kept)
	p := b.expectSent("a")[0]
	expect(t, "the signature holds", b.self.Certificate.Key.Verify(identity.ForTree, p.Tree.AppendSigned(nil, &p.Header), p.Tree.Signature), true)
	expect(t, "the proof holds", merkle.Proves(p.Tree.Root, 0, p.ID, p.Proof), true)
}
