package order

import (
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"castor/internal/trust/identity"
	"castor/internal/wire"
)

var errTornPlan = errors.New("the grants do not belong to the order")

// Plan is the orders of one change. Each is given once the mesh has followed the one before.
type Plan struct {
	Orders []Order
	// Pages belong to the first order.
	Pages [][]byte
}

// Draft is what a new order starts from: the latest serial, the keys in use, the anchor and the moves. It has no signature.
type Draft struct{ Base Order }

// Draft starts from the node's own order, if it has one.
func (s State) Draft() Draft {
	return Draft{Order{wire.Order{Serial: s.Order.Serial, Uses: s.Mesh.KeysID(), Anchor: s.Mesh.At(s.Anchor()).FixedAnchor, Moves: s.Moves}}}
}

func (d Draft) next() Order {
	d.Base.Serial++
	return d.Base
}

// Settle plans one order that accepts only the keys in use. It cancels a change before its switch, and ends one after it.
func (d Draft) Settle(authority identity.Authority) Plan {
	return Plan{Orders: []Order{d.next().SignedBy(authority)}}
}

// MoveRadios plans a change of channel, which takes place after delay.
func (d Draft) MoveRadios(authority identity.Authority, move wire.Move, delay time.Duration) (Plan, error) {
	o := d.next()
	if now := Moves(o.Moves).Channel(move.From); now != move.From {
		return Plan{}, fmt.Errorf("the radios that are set to channel %d have been moved to %d: move them from there", move.From, now)
	}
	o.Moves, o.Delay = Moves(o.Moves).Then(move), delay
	return Plan{Orders: []Order{o.SignedBy(authority)}}, nil
}

// KeyChange says whose keys change, and to what.
type KeyChange struct {
	// From is the authority until now.
	From identity.PublicKey
	// To has the new keys, and the mesh's anchor.
	To identity.Authority
	// Members are certificates of To.
	Members []*identity.Certificate
	Random  io.Reader
}

// ChangeKeys plans the three steps. The first is left for the authority until now to sign, with Plan.Authorize.
func (d Draft) ChangeKeys(change KeyChange) (Plan, error) {
	if len(change.Members) == 0 || len(change.Members) > MaxGrants {
		return Plan{}, fmt.Errorf("one order can give new keys to 1 to %d nodes, and not to %d", MaxGrants, len(change.Members))
	}
	to := change.To.Mesh
	grants := make([]wire.Grant, len(change.Members))
	for i, c := range change.Members {
		var err error
		if grants[i], err = newGrant(to, c, to.Authority != change.From, change.Random); err != nil {
			return Plan{}, err
		}
	}
	pages, first := paginate(grants)
	return d.prepare(change.To, pages, first), nil
}

func (d Draft) prepare(to identity.Authority, pages [][]byte, first wire.PageHash) Plan {
	o := d.next()
	o.Accepts, o.FirstPage = to.Mesh.KeysID(), first
	return Resume(o, pages, to)
}

// Resume returns the plan whose first order is given. to has the new keys.
func Resume(prepare Order, pages [][]byte, to identity.Authority) Plan {
	// Serials count only under one set of keys. They go on rising, in case a mesh returns to keys that it had before,
	// unless whoever knew the old secret has used them up.
	d := Draft{Order{wire.Order{Serial: prepare.Serial, Uses: to.Mesh.KeysID(), Anchor: to.Mesh.FixedAnchor, Moves: prepare.Moves}}}
	if prepare.Serial > math.MaxInt64 {
		d.Base.Serial = 0
	}
	switchOver := d.next()
	steady := Draft{switchOver}.next()
	switchOver.Accepts = prepare.Uses
	return Plan{[]Order{prepare, switchOver.SignedBy(to), steady.SignedBy(to)}, pages}
}

// Like plans the same change as another plan, for nodes that have the draft's keys instead.
func (d Draft) Like(other Plan, to identity.Authority) Plan {
	return d.prepare(to, other.Pages, other.Orders[0].FirstPage)
}

// Authorize signs the first order of a change of keys.
func (p Plan) Authorize(from identity.Authority) { p.Orders[0] = p.Orders[0].SignedBy(from) }

// NeedsAuthorizing reports whether the first order has no signature yet.
func (p Plan) NeedsAuthorizing() bool { return p.Orders[0].Signature == identity.Signature{} }

// Last returns the order that is in force once the plan is carried out.
func (p Plan) Last() Order { return p.Orders[len(p.Orders)-1] }

// Granted lists the nodes that get new keys. It fails if the pages are not those of the first order.
func (p Plan) Granted() ([]identity.ID, error) {
	b := book{awaited: p.Orders[0].FirstPage}
	for _, page := range p.Pages {
		b.add(page)
	}
	if !b.whole() || len(b.pages) != len(p.Pages) {
		return nil, errTornPlan
	}
	ids := make([]identity.ID, len(b.grants))
	for i, g := range b.grants {
		ids[i] = g.Node
	}
	return ids, nil
}
