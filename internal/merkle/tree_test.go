package merkle

import (
	"encoding/hex"
	"testing"

	"pgregory.net/rapid"

	"castor/internal/base/seeded"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

func idOf(index int) wire.Hash { return wire.Hash{byte(index >> 8), byte(index)} }

func build(height int) *Tree {
	ids := make([]wire.Hash, 1<<height)
	for i := range ids {
		ids[i] = idOf(i)
	}
	var t Tree
	t.Build(ids)
	return &t
}

func rootOnly(source *Tree) *Tree {
	var t Tree
	t.Reset(source.height, source.Root())
	return &t
}

// The golden values were computed with Python's hashlib.
func TestHashesAreGolden(t *testing.T) {
	flow := FlowID(&wire.FlowHeader{Source: identity.PublicKey{1}, Destination: identity.ID{2}, Nonce: 3})
	for want, got := range map[string]wire.Hash{
		"370de26c3b44ed1f071044e672497d5e": wire.Hash(flow),
		"1a97c9fd60f18dfe1081a19200dd2d9e": PKTID(wire.ACK{Ref: wire.Ref{Flow: flow, Seq: 4}, Secret: wire.Hash{5}}),
		"43e6eff2d6823d552052df861ce12b0a": build(2).Root(),
	} {
		if hex.EncodeToString(got[:]) != want {
			t.Errorf("got %x, want %s", got, want)
		}
	}
}

func TestCompressedProofsAreEnoughAndLetARelayProveInFull(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		height := rapid.IntRange(0, wire.MaxHeight).Draw(t, "height")
		source := build(height)
		relay, shown := rootOnly(source), -1
		for _, index := range rapid.SliceOfN(rapid.IntRange(0, 1<<height-1), 1, 20).Draw(t, "indexes") {
			siblings := height
			if shown >= 0 {
				siblings = SiblingsAfter(shown, index)
			}
			if verdict := relay.Verify(index, idOf(index), source.AppendProof(nil, index, siblings)); verdict != Valid {
				t.Fatalf("leaf %d after %d has verdict %d", index, shown, verdict)
			}
			if !Proves(source.Root(), index, idOf(index), relay.AppendProof(nil, index, height)) {
				t.Fatalf("the relay can't prove leaf %d", index)
			}
			shown = index
		}
	})
}

func TestAFalseOrShortProofTeachesNothing(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		height := rapid.IntRange(1, wire.MaxHeight).Draw(t, "height")
		index := rapid.IntRange(0, 1<<height-1).Draw(t, "index")
		source := build(height)
		relay, proof := rootOnly(source), source.AppendProof(nil, index, height)
		before := relay.known
		refuse := func(what string, index int, id wire.Hash, proof []byte, want Verdict) {
			if relay.Verify(index, id, proof) != want || relay.known != before || Proves(source.Root(), index, id, proof) {
				t.Fatalf("%s was not refused cleanly", what)
			}
		}
		refuse("a short proof", index, idOf(index), proof[:len(proof)-wire.HashSize], Incomplete)
		refuse("another id", index, idOf(index+1), proof, Invalid)
		refuse("another place", index^1, idOf(index), proof, Invalid)
		refuse("the sibling's hash as its id", index^1, *sibling(proof, 0), source.AppendProof(nil, index^1, height), Invalid)
		proof[rapid.IntRange(0, len(proof)-1).Draw(t, "byte")] ^= 1
		refuse("a changed proof", index, idOf(index), proof, Invalid)
	})
}

func TestAReusedTreeVouchesForNothingOld(t *testing.T) {
	tree := build(3)
	proof := tree.AppendProof(nil, 5, 3)
	tree.Reset(3, wire.Hash{1})
	if tree.Verify(5, idOf(5), nil) != Incomplete || tree.Verify(5, idOf(5), proof) != Invalid {
		t.Error("a leaf of the earlier tree passed")
	}
}
