package hint

import (
	"maps"

	"castor/internal/link"
	"castor/internal/ratelimit"
)

// A relay that has delivered survives maxCredit failures in a row, as every node before a fault sees it too.
// One delivery redeems it.
const (
	maxCredit = 4
	minCredit = -1
)

// Credit is what a node has seen of each neighbour's work as a relay, in all flows. Anyone can
// make up a flow, so credit only orders hints. It makes no hop trusted, and spares none its rest.
type Credit struct {
	balances map[*ratelimit.Account]int
	rushes   func(*link.Neighbor) bool
}

func newCredit(rushes func(*link.Neighbor) bool) Credit {
	return Credit{balances: map[*ratelimit.Account]int{}, rushes: rushes}
}

// Delivered takes the ACK of a unicast that a neighbour had to pass on.
func (c Credit) Delivered(n *link.Neighbor) { c.add(n, 1) }

// Failed takes a round of timeouts.
func (c Credit) Failed(n *link.Neighbor) { c.add(n, -1) }

// Carried takes the ACK of another node's PKT that a neighbour has brought. That speaks only for one without a record.
func (c Credit) Carried(n *link.Neighbor) {
	if _, known := c.balances[n.Account]; !known {
		c.add(n, 1)
	}
}

func (c Credit) add(n *link.Neighbor, change int) {
	balance, known := c.balances[n.Account]
	if !known {
		maps.DeleteFunc(c.balances, func(a *ratelimit.Account, _ int) bool { return a.Closed() })
	}
	c.balances[n.Account] = min(max(balance+change, minCredit), maxCredit)
}

// InCredit reports whether a neighbour has lately delivered more often than it has failed.
func (c Credit) InCredit(n *link.Neighbor) bool { return c.balances[n.Account] > 0 }

// Discredited reports whether it has failed more often, or seems to rush and has no credit to make up for that.
func (c Credit) Discredited(n *link.Neighbor) bool {
	balance := c.balances[n.Account]
	return balance < 0 || balance == 0 && c.rushes(n)
}
