// Package route is the interface between forwarding and the choice of next hops.
//
// Package forward tells each flow's Route what happens to its PKTs, and asks it where they go.
// A Strategy makes those routes: route/paper has the report's rules, and route/adaptive those
// that castord runs. A strategy reads the neighbours, but never touches a link. Each decision
// on where a PKT goes has a Reason, which a Tracer can record.
package route

import (
	"math/rand/v2"
	"time"

	"castor/internal/base/mono"
	"castor/internal/estimator"
	"castor/internal/link"
	"castor/internal/ratelimit"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// Strategy is one node's way of choosing next hops.
type Strategy interface {
	// NewRoute is called for each flow of another node's, and NewSource for each of this node's.
	NewRoute(*Flow) Route
	NewSource(*Flow) Source
	// HandleMessage takes the messages that forwarding has no use for.
	HandleMessage(now mono.Time, from *link.Neighbor, broadcast bool, m wire.Message)
	// Advert returns a message to go with a broadcast that is being sent anyway, or nil. It is valid until the next call.
	Advert(now mono.Time) wire.Message
}

// Accuser is a Strategy that can tell the operator which relays it has found to drop traffic.
type Accuser interface {
	Drops(now mono.Time, n *link.Neighbor) bool
}

// Route is what a strategy knows of one flow at one node.
type Route interface {
	Events
	Choices
	// Status describes the route, and Close says that the flow has left the node's table.
	Status() Status
	Close()
}

// Events are what happens to a flow's PKTs. Forwarding has verified each, and updated the PKT.
type Events interface {
	// SignedCopyCame comes first for each neighbour's copy of a signed PKT that is no likely replay.
	SignedCopyCame(now mono.Time, c SignedCopy)
	// Received follows a PKT's first copy, and Copied each that another neighbour brings.
	Received(now mono.Time, p *PKT)
	Copied(now mono.Time, p *PKT, c Copy)
	// HandedBack follows a copy that a next hop has unicast back, at the source too.
	HandedBack(now mono.Time, p *PKT, u *Unicast)
	// TwinCame follows a copy with another payload.
	TwinCame(now mono.Time)
	// MulticastCame follows a copy of a group's packet that was unicast to its destination.
	MulticastCame(now mono.Time)
	// Acknowledged follows each ACK that was credited.
	Acknowledged(now mono.Time, p *PKT, ack ACK)
	// TimedOut follows each unicast without an ACK, and Lost a PKT without any.
	TimedOut(now mono.Time, p *PKT, u *Unicast)
	Lost(now mono.Time, p *PKT)
	// Wake is called at the PKT's WakeAt.
	Wake(now mono.Time, p *PKT)
}

// Choices are what forwarding asks.
type Choices interface {
	// Next says where a PKT goes, at payer's expense. reach is that of the copy at hand.
	Next(now mono.Time, p *PKT, payer *ratelimit.Account, reach uint8) Decision
	// Delay says how long to hold back the broadcast of a PKT that came by broadcast.
	Delay(now mono.Time, p *PKT) (d time.Duration, wait bool)
	// Suppress is asked at the end of that wait. Its reason is None if the broadcast should go.
	Suppress(now mono.Time, p *PKT) Reason
	// Escorts returns the neighbours that get a unicast of a broadcast too.
	Escorts(now mono.Time, p *PKT) []*link.Neighbor
	// RepeatsTwin reports whether a twin of a PKT that was broadcast is broadcast too.
	RepeatsTwin(now mono.Time, payer *ratelimit.Account) bool

	// Credits reports whether to take an ACK from a neighbour that may have been sent the PKT.
	Credits(p *PKT, from *link.Neighbor, byBroadcast bool) bool
	// OwesACK reports whether a copy's sender is unicast the ACK.
	OwesACK(p *PKT, c Copy) bool
	// BroadcastsACK says whether the ACK is broadcast, and after how long.
	BroadcastsACK(p *PKT) (after time.Duration, yes bool)
}

// Decision says where a PKT goes. With neither Broadcast nor Hops, it goes nowhere.
type Decision struct {
	Why       Reason
	Broadcast bool
	// Hops get a unicast each, the first choice first. They are valid until the next question.
	Hops []Hop
	// Reach is how often the PKT may still be broadcast, here and further on.
	Reach uint8
	// Timeout is how long to wait for an ACK. Zero is not at all.
	Timeout time.Duration
	// Stranded asks for the question again if another neighbour brings a copy.
	Stranded bool
}

// Status describes a route.
type Status struct {
	// Current got the latest unicast. It may be nil.
	Current *NextHop
	Hops    int
	// RoundTrip is from this node to the destination and back; zero if unknown.
	RoundTrip time.Duration
}

// Env is what a strategy has to work with.
type Env struct {
	Self      identity.ID
	Neighbors Neighbors
	Limiter   *ratelimit.Limiter
	Rand      *rand.Rand
	Log       *Log
}

// Jitter returns a random time up to most.
func (e *Env) Jitter(most time.Duration) time.Duration {
	return time.Duration(e.Rand.Int64N(int64(most) + 1))
}

// Neighbors are the members in range.
type Neighbors interface {
	All() []*link.Neighbor
	Find(identity.ID) []*link.Neighbor
	// Density counts the nodes, and OnAir those of them that are reached by radio.
	Density() estimator.Density
	OnAir() estimator.Density
	// RateControlled reports whether any link is.
	RateControlled() bool
	// BeaconSoon has each port broadcast soon, so that an advert goes out.
	BeaconSoon(now mono.Time)
}

// Forwarder is what forwarding does for a strategy that has messages of its own.
type Forwarder interface {
	// PKT and Flow return nil for one that the node does not remember.
	PKT(wire.Ref) *PKT
	Flow(wire.FlowID) *Flow
	// Tell sends a message to a neighbour, and TellAll to all.
	Tell(now mono.Time, to *link.Neighbor, m wire.Message)
	TellAll(now mono.Time, m wire.Message)
	// Reschedule follows a change to a PKT's times that was not made during an event of that PKT's.
	Reschedule(wire.Ref)
	// Doubt has the link to a neighbour tested.
	Doubt(*link.Neighbor)
}

// NewStrategy makes a node's strategy.
type NewStrategy func(Env, Forwarder) Strategy
