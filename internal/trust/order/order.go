// Package order lets a mesh's authority change the mesh from one node: its keys, and its radios' channel.
//
// An order states all that has been decided, and spreads from neighbour to neighbour until a later one replaces it.
// A change of keys takes three, so that nodes which are one step apart can always talk:
//
//	step      sends under   also accepts   signed by
//	Prepare   old keys      new keys       old authority; its pages grant each node the new keys
//	Switch    new keys      old keys       new authority
//	Steady    new keys                     new authority
//
// state.go has the rules by which a node takes an order, plan.go makes orders, and follower.go spreads them.
package order

import (
	"bytes"
	"cmp"
	"crypto/sha256"

	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// Order is what a mesh's authority has decided. The zero Order stands for none.
type Order struct{ wire.Order }

// Step is how far a change of keys has come.
type Step string

// The steps.
const (
	Prepare Step = "prepare"
	Switch  Step = "switch"
	Steady  Step = "steady"
)

// Parse reads an order, and does not verify it. No bytes are no order.
func Parse(encoded []byte) (o Order, err error) {
	if len(encoded) > 0 {
		o.Order, err = wire.ParseOrder(encoded)
	}
	return o, err
}

// Given reports whether there is an order.
func (o Order) Given() bool { return o.Uses != identity.KeysID{} }

// Bytes is the inverse of Parse.
func (o Order) Bytes() []byte {
	if !o.Given() {
		return nil
	}
	return o.Append(nil)
}

// ID returns the order's short name.
func (o Order) ID() (id wire.OrderID) {
	if o.Given() {
		hash := o.hash()
		copy(id[:], hash[:])
	}
	return id
}

func (o Order) hash() [sha256.Size]byte { return sha256.Sum256(o.Bytes()) }

// Step returns the order's part in a change of keys.
func (o Order) Step() Step {
	switch {
	case o.Accepts == identity.KeysID{}:
		return Steady
	case o.FirstPage != wire.PageHash{}:
		return Prepare
	}
	return Switch
}

// SignedBy returns the order with the authority's signature.
func (o Order) SignedBy(authority identity.Authority) Order {
	o.Signature = authority.Key.Sign(identity.ForOrder, o.AppendSigned(nil))
	return o
}

func (o Order) verify(mesh identity.Mesh) bool {
	return mesh.Authority.Verify(identity.ForOrder, o.AppendSigned(nil), o.Signature)
}

// outranks compares two orders under the same keys. One without an anchor loses to one that has it: it comes from a node
// that has joined since a change of authority, and has not met the mesh yet. The hash settles a tie between two operators.
func (o Order) outranks(other Order) bool {
	if anchored := o.Anchor != (identity.Anchor{}); anchored != (other.Anchor != identity.Anchor{}) {
		return anchored
	}
	hash, otherHash := o.hash(), other.hash()
	return cmp.Or(cmp.Compare(o.Serial, other.Serial), bytes.Compare(hash[:], otherHash[:])) > 0
}
