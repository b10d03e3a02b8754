package order

import (
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// leastWait is how long a node holds a move back even if it is overdue, so that it can pass the order on first.
const leastWait = 5 * time.Second

// Watcher is told what a Follower has done. It must not call the follower.
type Watcher interface {
	// StateChanged says that there is a new state to store.
	StateChanged()
	// KeysRetired says that the former keys no longer count. carried has the claims of those that were granted the new ones.
	KeysRetired(carried map[identity.ClaimsDigest]bool)
	// ServesHosts reports whether the node needs the grant to serve plain hosts.
	ServesHosts() bool
}

// Follower holds a node to the latest order that it knows.
type Follower struct {
	state   State
	id      wire.OrderID
	keyring *identity.Keyring
	watcher Watcher

	book book
	// refusal is why the node has no use for its grant, or Followed.
	refusal Progress
	// carried is kept from the grants until the change ends.
	carried map[identity.ClaimsDigest]bool

	// The radios keep to heldMoves until moveAt. Neighbours can put that off, but not past latestMove.
	heldMoves          Moves
	moveAt, latestMove mono.Time
}

// NewFollower starts from a stored state, and sets the keyring to it. The time for any move is taken to be past.
func NewFollower(stored State, keyring *identity.Keyring, watcher Watcher) *Follower {
	f := &Follower{keyring: keyring, watcher: watcher, book: book{awaited: stored.Order.FirstPage}, moveAt: mono.LongAgo, latestMove: mono.LongAgo}
	f.enter(stored)
	return f
}

func (f *Follower) enter(s State) {
	f.state, f.id = s, s.Order.ID()
	f.keyring.Use(s.Credentials, s.others()...)
}

// State returns what is to be stored.
func (f *Follower) State() State { return f.state }

// Pages returns those of the order, or nil unless all have come. The caller must not change them.
func (f *Follower) Pages() [][]byte {
	if !f.book.whole() {
		return nil
	}
	return f.book.pages
}

// Radios returns the moves that are in force, and the time until the order's own replace them.
func (f *Follower) Radios(now mono.Time) (inForce Moves, left time.Duration) {
	if now < f.moveAt {
		return f.heldMoves, f.moveAt.Sub(now)
	}
	return f.state.Moves, 0
}

// Progress says how far the node has followed its order, storing aside.
func (f *Follower) Progress() Progress {
	switch {
	case f.state.Order.Step() != Prepare:
		return Followed
	case !f.book.whole():
		return Fetching
	case f.state.Next == nil && f.refusal == Followed:
		return NotGranted
	}
	return f.refusal
}

// take follows an order, of whose delay a neighbour or the operator says that so much is left.
func (f *Follower) take(now mono.Time, o Order, left time.Duration) error {
	next, err := f.state.take(o)
	if err != nil {
		return err
	}
	if !slices.Equal(next.Moves, f.state.Moves) {
		f.heldMoves, _ = f.Radios(now)
		f.moveAt, f.latestMove = now.Add(leastWait), now.Add(max(o.Delay, leastWait))
		f.putOff(now, left)
	}
	retires := next.Former == nil && (f.state.Former != nil || o.Uses != f.state.Mesh.KeysID())
	if o.Uses != f.state.Mesh.KeysID() {
		f.carried = make(map[identity.ClaimsDigest]bool, len(f.book.grants))
		for _, g := range f.book.grants {
			f.carried[g.Claims] = true
		}
	}
	f.book, f.refusal = book{awaited: o.FirstPage}, Followed
	if f.enter(next); retires {
		f.watcher.KeysRetired(f.carried)
	}
	f.watcher.StateChanged()
	return nil
}

// putOff believes the neighbour that has most time left. So no member can send others away early,
// and one that lies the other way gains only the time that the order took to come.
func (f *Follower) putOff(now mono.Time, left time.Duration) {
	if now < f.moveAt {
		f.moveAt = min(max(f.moveAt, now.Add(left)), f.latestMove)
	}
}

// addPage reports whether a page was the awaited one.
func (f *Follower) addPage(page []byte) bool {
	grants, ok := f.book.add(page)
	for _, g := range grants {
		if g.Node == f.state.Certificate.ID && f.state.Next == nil && f.refusal == Followed {
			f.takeGrant(g)
		}
	}
	return ok
}

func (f *Follower) takeGrant(g wire.Grant) {
	switch next, err := openGrant(g, f.state.Credentials, f.state.Order.Accepts); {
	case err != nil:
		f.refusal = BadGrant
	case f.watcher.ServesHosts() && !next.Certificate.MayServeHosts():
		f.refusal = NeedsHostGrant
	default:
		f.state.Next = &next
		f.enter(f.state)
		f.watcher.StateChanged()
	}
}
