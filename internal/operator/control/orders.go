package control

import (
	"context"

	"castor/internal/trust/order"
	"castor/internal/wire"
)

const (
	commandMembership = "membership"
	commandFollow     = "follow"
)

// Follower is a Backend that takes the orders of the mesh's authority. Client is one.
type Follower interface {
	Membership(ctx context.Context) (Membership, error)
	// Follow returns once the order is stored.
	Follow(ctx context.Context, o order.Order, pages [][]byte) error
}

// Membership is what a command needs to know before it gives an order. It holds no secret.
type Membership struct {
	ID string `json:"id"`
	// MeshName is "" for a mesh without one.
	MeshName  string `json:"mesh_name"`
	Authority []byte `json:"authority"`
	Offline   bool   `json:"offline"`
	// Order is the one that the node follows, if any, and Draft is what the next starts from.
	Order []byte `json:"order"`
	Draft []byte `json:"draft"`
	// Pages are those of the order, if the node has them all. Spent names the keys of a change that was given up.
	Pages [][]byte `json:"pages"`
	Spent [][]byte `json:"spent"`
	// MoveInSeconds is the time until the radios change channel, or zero.
	MoveInSeconds float64 `json:"move_in_s"`
	// Known has the id of the first key seen with each name and IPv4 address.
	Known map[string]string `json:"known"`
	// Revoked has the ids of revoked keys, and Revocations their digest.
	Revoked     []string `json:"revoked"`
	Revocations uint64   `json:"revocations"`
}

// Order is the authority's latest, as the status shows it.
type Order struct {
	Serial uint64     `json:"serial"`
	Step   order.Step `json:"step"`
	// Moves are the changes of channel, the latest first, and MoveInSeconds is the time until that one is made.
	Moves         []Move  `json:"moves"`
	MoveInSeconds float64 `json:"move_in_s"`
}

// Move has the radios that are set to one channel on another.
type Move struct {
	From int `json:"from"`
	To   int `json:"to"`
}

// Membership asks the daemon for its own.
func (c Client) Membership(ctx context.Context) (Membership, error) {
	answer, err := c.exchange(ctx, request{Command: commandMembership})
	if err != nil {
		return Membership{}, err
	}
	if answer.Membership == nil {
		return Membership{}, errEmptyAnswer
	}
	return *answer.Membership, nil
}

// Follow hands the daemon an order, in as many requests as its pages need.
func (c Client) Follow(ctx context.Context, o order.Order, pages [][]byte) error {
	const pagesAtOnce = maxRequestSize / (2 * wire.MaxPageSize)
	for {
		some := pages[:min(len(pages), pagesAtOnce)]
		_, err := c.exchange(ctx, request{Command: commandFollow, Order: o.Bytes(), Pages: some})
		if pages = pages[len(some):]; err != nil || len(pages) == 0 {
			return err
		}
	}
}

// obey answers the requests of a Follower, and reports whether req is one.
func obey(ctx context.Context, req request, follower Follower) (answer response, known bool) {
	var err error
	switch req.Command {
	case commandMembership:
		var membership Membership
		membership, err = follower.Membership(ctx)
		answer.Membership = &membership
	case commandFollow:
		var o order.Order
		if o.Order, err = wire.ParseOrder(req.Order); err == nil {
			err = follower.Follow(ctx, o, req.Pages)
		}
	default:
		return answer, false
	}
	if err != nil {
		answer = response{Error: err.Error()}
	}
	return answer, true
}
