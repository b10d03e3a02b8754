package member

import (
	"slices"

	"github.com/flynn/noise"

	"castor/internal/trust/identity"
)

// FirstSigned is the lowest number of a signed PKT.
const FirstSigned uint64 = 1 << 47

const (
	flagFlood = 1
	reach     = 2
)

// Payload makes the payload of a PKT, which may depend on the PKT's place.
type Payload func(flow []byte, seq uint64) []byte

// Plain returns a payload of fixed bytes.
func Plain(kind byte, rest ...[]byte) Payload {
	return func([]byte, uint64) []byte { return append([]byte{kind}, slices.Concat(rest...)...) }
}

// Flow makes the PKTs from a member to one destination.
type Flow struct {
	// NextSigned is the number that the next signed PKT gets.
	NextSigned uint64

	source     Identity
	header, id []byte
	// peer is the destination's Noise key. A flow of announcements has neither it nor a pair key.
	peer, pairKey []byte
	nextInTree    uint64
}

func (id Identity) newFlow(destination identity.ID) *Flow {
	key := id.Key.Public()
	header := slices.Concat(key[:], destination[:], random(8))
	return &Flow{NextSigned: FirstSigned, source: id, header: header, id: hash(0, header)}
}

// Announcements returns a new flow to everyone.
func (id Identity) Announcements() *Flow { return id.newFlow(identity.ID{}) }

// FlowTo returns a new flow to the node with that key.
func (id Identity) FlowTo(destination identity.PublicKey) *Flow {
	from, to := id.Certificate.ID, destination.ID()
	f := id.newFlow(to)
	f.peer = sure(destination.X25519())
	f.pairKey = kdf(sure(noise.DH25519.DH(id.Key.X25519(), f.peer)), "ack "+string(from[:])+string(to[:]))
	return f
}

// entry returns a PKT's number with its secret, and its id.
func (f *Flow) entry(seq uint64) (entry, id []byte) {
	entry = append(number(6, seq), mac(f.pairKey, f.id, number(6, seq))[:16]...)
	return entry, hash(1, f.id, entry)
}

// Signed returns the next signed PKT. An announcement gets the flood flag too.
func (f *Flow) Signed(flags byte, payload Payload) PKT {
	seq := f.NextSigned
	f.NextSigned++
	entry, id := f.entry(seq)
	if f.pairKey == nil {
		flags, id = flags|flagFlood, make([]byte, len(id))
	}
	const settled = 0
	covered := slices.Concat([]byte{flags}, f.header, number(6, seq), number(6, settled), id,
		number(2, len(f.source.Encoded)), f.source.Encoded, payload(f.id, seq))
	signature := f.source.Key.Sign(identity.ForPKT, covered)
	return PKT{NewMessage(typeSignedPKT, []byte{reach}, signature[:], covered), f.id, entry}
}

// InTree returns the next PKT of type 1. It is the only leaf of its tree, and so has no proof.
func (f *Flow) InTree(payload Payload) PKT {
	const full, height = 0x80, 0
	seq := f.nextInTree
	f.nextInTree++
	entry, id := f.entry(seq)
	tree := slices.Concat(f.header, number(6, seq), []byte{height}, hash(2, id))
	signature := f.source.Key.Sign(identity.ForTree, tree)
	return PKT{NewMessage(typePKT, []byte{reach, full}, tree, signature[:], number(6, seq), id, payload(f.id, seq)), f.id, entry}
}
