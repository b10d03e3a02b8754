package wire

import (
	"encoding/binary"
	"encoding/hex"
	"time"

	"castor/internal/trust/identity"
)

// HashSize is the size of every hash and ACK secret.
const HashSize = 16

// Hash is a PKT id, an ACK secret or a node of a Merkle tree.
type Hash [HashSize]byte

// FlowID is the hash of a FlowHeader.
type FlowID Hash

func (id FlowID) String() string { return hex.EncodeToString(id[:]) }

// Seq numbers the PKTs of a flow, in 48 bits. Signed PKTs count apart, from
// FirstSigned, so that nobody can build a twin of one out of a tree's proofs.
type Seq uint64

// FirstSigned is the number of a flow's first signed PKT.
const FirstSigned Seq = 1 << 47

// FirstStamp is the least number of a signed PKT whose source numbers all its flows by
// one clock. Below it, each flow counts by itself.
const FirstStamp = FirstSigned + 1<<32

// Ticks returns the least by which a source's stamps, the numbers of its signed PKTs,
// rise in a given time.
func Ticks(d time.Duration) Seq { return Seq(max(d, 0) / (4 * time.Millisecond)) }

// Signed reports whether the number belongs to a signed PKT.
func (s Seq) Signed() bool { return s >= FirstSigned }

// Ref names one PKT.
type Ref struct {
	Flow FlowID
	Seq  Seq
}

// RefSize is the size of an encoded Ref.
const RefSize = HashSize + 6

// Append encodes the reference.
func (ref Ref) Append(b []byte) []byte {
	return appendUint48(append(b, ref.Flow[:]...), uint64(ref.Seq))
}

func (r *reader) ref() Ref { return Ref{FlowID(r.hash()), Seq(r.uint48())} }

// Everyone is the destination of a flow of announcements, which every node
// reads and none acknowledges.
var Everyone identity.ID

// FlowHeader says whose a flow is.
type FlowHeader struct {
	Source      identity.PublicKey
	Destination identity.ID
	Nonce       uint64
}

// FlowHeaderSize is the size of an encoded FlowHeader.
const FlowHeaderSize = 32 + 16 + 8

// Append encodes the header.
func (h *FlowHeader) Append(b []byte) []byte {
	return binary.BigEndian.AppendUint64(append(append(b, h.Source[:]...), h.Destination[:]...), h.Nonce)
}

func (r *reader) flowHeader() FlowHeader {
	return FlowHeader{identity.PublicKey(r.take(32)), identity.ID(r.take(16)), r.uint64()}
}

// MaxHeight bounds a tree, and with it what a relay caches for one signature.
const MaxHeight = 8

// TreeHeader commits a flow's source to the ids of 2^Height PKTs.
type TreeHeader struct {
	First     Seq
	Height    uint8
	Root      Hash
	Signature identity.Signature
}

// Covers reports whether the tree has a leaf for seq.
func (t *TreeHeader) Covers(seq Seq) bool { return seq >= t.First && seq-t.First < 1<<t.Height }

// AppendSigned encodes what the tree's signature covers.
func (t *TreeHeader) AppendSigned(b []byte, flow *FlowHeader) []byte {
	return append(append(appendUint48(flow.Append(b), uint64(t.First)), t.Height), t.Root[:]...)
}

func (r *reader) treeHeader() TreeHeader {
	return TreeHeader{Seq(r.uint48()), r.uint8(), r.hash(), identity.Signature(r.take(64))}
}
