package hint

import (
	"maps"
	"time"

	"castor/internal/base/mono"
	"castor/internal/link"
	"castor/internal/ratelimit"
)

const (
	// A relay that has delivered survives a little blame, as every node before a fault sees it too.
	maxBalance = 4
	minBalance = -8
	// A neighbour in debt is discredited for leastDiscredit, doubling with each point of blame up to maxOffences.
	leastDiscredit = 4 * time.Second
	maxOffences    = 6
)

// Blame is how much a failure says about a neighbour.
type Blame int

// The degrees of blame.
const (
	// Slight is for a timeout that congestion may explain, and Plain for any other.
	Slight Blame = 1
	Plain  Blame = 2
	// Grave is for a failure where another hop did well, or for a PKT that was handed back.
	Grave Blame = 4
)

// Credit is what a node has seen of each neighbour's work as a relay, in all flows. Anyone can
// make up a flow, so credit only weighs hints. It makes no hop trusted, and spares none its rest.
type Credit struct {
	// blind is set if every neighbour is believed.
	blind   bool
	records map[*ratelimit.Account]record
	rushes  func(*link.Neighbor) bool
}

type record struct {
	balance int
	// offences is the blame since the balance was last positive, of which the latest came at blamedAt.
	offences int
	blamedAt mono.Time
}

// NewCredit returns a node's. rushes reports whether a neighbour is suspected of rushing.
func NewCredit(policy Policy, rushes func(*link.Neighbor) bool) *Credit {
	return &Credit{blind: !policy.Credit, records: map[*ratelimit.Account]record{}, rushes: rushes}
}

func (c *Credit) recordOf(n *link.Neighbor) record {
	r, known := c.records[n.Account]
	if !known {
		maps.DeleteFunc(c.records, func(a *ratelimit.Account, _ record) bool { return a.Closed() })
	}
	return r
}

// InCredit reports whether a neighbour has lately delivered more than it has failed, and does not rush.
func (c *Credit) InCredit(n *link.Neighbor) bool {
	return c.blind || c.records[n.Account].balance > 0 && !c.rushes(n)
}

// Discredited reports whether a neighbour's hints rank last.
func (c *Credit) Discredited(now mono.Time, n *link.Neighbor) bool {
	r := c.records[n.Account]
	return !c.blind && (r.offences > 0 && now.Sub(r.blamedAt) < leastDiscredit<<(r.offences-1) || c.rushes(n))
}

// Delivered takes a PKT that a neighbour has passed on. It halves a debt.
func (c *Credit) Delivered(n *link.Neighbor) {
	r := c.recordOf(n)
	if r.balance = min(max(r.balance+1, (r.balance+2)/2), maxBalance); r.balance > 0 {
		r.offences = 0
	}
	c.records[n.Account] = r
}

// Refund takes back the blame for an ACK that was only late.
func (c *Credit) Refund(n *link.Neighbor) {
	r := c.recordOf(n)
	r.balance = min(max(r.balance+1, 0), maxBalance)
	c.records[n.Account] = r
}

// Failed takes a PKT that a neighbour has not delivered as it should.
func (c *Credit) Failed(now mono.Time, n *link.Neighbor, blame Blame) {
	r := c.recordOf(n)
	if r.balance = max(r.balance-int(blame), minBalance); r.balance < 0 {
		r.offences, r.blamedAt = min(r.offences+int(blame), maxOffences), now
	}
	c.records[n.Account] = r
}

// Withdraw takes a PKT that a neighbour has delivered far more slowly than it said it would.
func (c *Credit) Withdraw(n *link.Neighbor) {
	r := c.recordOf(n)
	r.balance = min(r.balance, 0)
	c.records[n.Account] = r
}
