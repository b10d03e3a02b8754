package route

import (
	"cmp"
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/estimator"
	"castor/internal/link"
	"castor/internal/ratelimit"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// Role is a node's part in a flow.
type Role uint8

// The roles.
const (
	AtRelay Role = iota
	AtSource
	AtDestination
)

func (r Role) String() string { return [...]string{"relay", "source", "destination"}[r] }

// Flow is one source's traffic to one destination: the report's H. Forwarding keeps it, and a strategy only reads it.
type Flow struct {
	ID     wire.FlowID
	Header wire.FlowHeader
	Source identity.ID
	Role   Role
	Route  Route
	// Account is the limiter's.
	Account ratelimit.FlowAccount

	// Upstream is the neighbour that routes the flow here, or else first brought it. It may be nil.
	Upstream *link.Neighbor
	// LastACK is when a PKT was last acknowledged, or LongAgo.
	LastACK mono.Time
	// Unanswered is since when the source has been sending without an ACK, or Never.
	Unanswered mono.Time
}

// Announces reports whether the flow is to everyone.
func (f *Flow) Announces() bool { return f.Header.Destination == wire.Everyone }

// RoutedBy reports whether a neighbour is the one upstream.
func (f *Flow) RoutedBy(n *link.Neighbor) bool { return f.Upstream != nil && f.Upstream.SameNode(n) }

// Silence returns how long the source has been sending without any ACK.
func (f *Flow) Silence(now mono.Time) time.Duration { return now.Sub(min(f.Unanswered, now)) }

// MaxHops bounds the neighbours of which one flow keeps an opinion.
const MaxHops = 32

// NextHop is one flow's opinion of one neighbour. A strategy embeds it in a type with more.
type NextHop struct {
	Link        *link.Neighbor
	Reliability estimator.Reliability
	// Proofs is forwarding's.
	Proofs Proofs
}

// Proofs is what a next hop has been sent of the flow's trees.
type Proofs struct {
	// Sent has a PKT of each class, since one class can overtake another on the link.
	Sent [wire.NumClasses]SentProof
	// ResetAt is when a timeout last cleared them.
	ResetAt mono.Time
}

// SentProof names a PKT whose proof a hop has, if Valid is set.
type SentProof struct {
	Seq   wire.Seq
	Valid bool
}

// NoneSent makes a hop's next PKTs full ones.
var NoneSent [wire.NumClasses]SentProof

// Hop is a *NextHop, or a pointer to a type that embeds one.
type Hop interface{ Next() *NextHop }

// Next implements Hop.
func (h *NextHop) Next() *NextHop { return h }

// HopFor returns the opinion of a neighbour among a flow's hops, and adds a blank one if there
// is none: any other flow's could be the work of an attacker. A key's links to one port share an
// opinion, or each would have to be caught on its own.
func HopFor[T any, H interface {
	*T
	Hop
}](now mono.Time, hops *[]H, n *link.Neighbor) H {
	for _, h := range *hops {
		if next := h.Next(); next.Link.SameWay(n) && !next.Link.Gone() {
			if !next.Link.Usable(now) {
				next.Link = n
			}
			return h
		}
	}
	*hops = slices.DeleteFunc(*hops, func(h H) bool { return h.Next().Link.Gone() })
	if len(*hops) == MaxHops {
		worst := slices.MinFunc(*hops, func(a, b H) int { return cmp.Compare(a.Next().Reliability.Value(), b.Next().Reliability.Value()) })
		*hops = slices.DeleteFunc(*hops, func(h H) bool { return h == worst })
	}
	h := H(new(T))
	h.Next().Link, *hops = n, append(*hops, h)
	return h
}
