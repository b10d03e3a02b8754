package order

import (
	"errors"

	"castor/internal/trust/identity"
)

// Why an order is refused.
var (
	ErrOtherKeys  = errors.New("the order is for keys that this node does not have")
	ErrSuperseded = errors.New("this node already follows a later order")
	ErrForged     = errors.New("the order was not signed by this mesh's authority")
)

// State is a node's membership, and the order that it follows. It is stored whole, so a power cut can't tear it.
type State struct {
	// Credentials are those under which the node sends.
	identity.Credentials
	Record
}

// Record is what orders have left at a node.
type Record struct {
	Order Order
	// Moves are those of the order. A node that was given new keys by hand has only them, until it meets the mesh.
	Moves Moves
	// Next is set from a grant until the switch. It outlasts the order that cancels a change, as other
	// nodes may have switched first, and goes with the one after that.
	// Former is set from the switch until the change ends.
	Next, Former *identity.Credentials
	// Abandoned names the keys that Next last lost. Some node may still have them, so they must not be used again.
	Abandoned identity.KeysID
}

// admits says why an order would not be taken, short of checking its signature. It returns the credentials whose authority must
// have signed it. Any order under the next keys beats all under the present ones, and none leads back to the former.
func (s State) admits(o Order) (identity.Credentials, error) {
	switch {
	case s.Next != nil && o.Uses == s.Next.Mesh.KeysID():
		return *s.Next, nil
	case o.Uses != s.Mesh.KeysID():
		return s.Credentials, ErrOtherKeys
	case s.Order.Given() && !o.outranks(s.Order):
		return s.Credentials, ErrSuperseded
	}
	return s.Credentials, nil
}

// take returns the state after an order.
func (s State) take(o Order) (State, error) {
	uses, err := s.admits(o)
	if err != nil {
		return s, err
	}
	if !o.verify(uses.Mesh) {
		return s, ErrForged
	}
	cancels := s.Order.Step() == Prepare && o.Step() == Steady && o.Serial <= s.Order.Serial+1
	if former := s.Credentials; o.Uses != former.Mesh.KeysID() {
		s = State{uses, Record{Former: &former, Abandoned: s.Abandoned}}
	}
	if s.Order, s.Moves = o, o.Moves; !s.accepts(s.Former) || o.Step() != Switch {
		s.Former = nil
	}
	if s.Next != nil && !s.accepts(s.Next) && !cancels {
		s.Next, s.Abandoned = nil, s.Next.Mesh.KeysID()
	}
	return s, nil
}

func (s State) accepts(c *identity.Credentials) bool {
	return c != nil && c.Mesh.KeysID() == s.Order.Accepts
}

// others returns the credentials that the node accepts besides its own.
func (s State) others() (accepted []identity.Credentials) {
	for _, c := range []*identity.Credentials{s.Next, s.Former} {
		if s.accepts(c) {
			accepted = append(accepted, *c)
		}
	}
	return accepted
}

// Anchor returns the anchor that the node should have. It differs from Mesh.Anchor only at a node that was given
// a secret after the mesh had changed to it, and so could not know the mesh's addresses. That node has to start again.
func (s State) Anchor() identity.Anchor {
	if s.Mesh.FixedAnchor == (identity.Anchor{}) && s.Order.Anchor != (identity.Anchor{}) {
		return s.Order.Anchor
	}
	return s.Mesh.Anchor()
}
