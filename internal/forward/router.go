// Package forward is Castor proper: it passes PKTs toward their destinations and
// ACKs back, and learns from the ACKs which neighbour delivers each flow.
//
// A PKT travels through the files in this order: source.go, backlog.go, route.go
// and transmit.go at its source; receive.go or copy.go, verify.go and again route.go
// at each relay. Its ACK comes back through ack.go, or record.go notes that it
// didn't. docs/routing.md has the rules in prose.
package forward

import (
	"hash/maphash"
	"math/rand/v2"

	"castor/internal/base/fair"
	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/link"
	"castor/internal/ratelimit"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// Links is what the router needs of the link layer. A message is given in two
// parts, which are valid only during the call.
type Links interface {
	Send(now mono.Time, to *link.Neighbor, head, payload []byte)
	Broadcast(now mono.Time, head, payload []byte)
	All() []*link.Neighbor
	Nodes() int
	Find(identity.ID) []*link.Neighbor
}

// Endpoint takes the PKTs that are meant for this node. It may call Send.
type Endpoint interface {
	// Receive returns the PKT's ACK secret if, and only if, its payload is
	// authentic. It may overwrite the payload.
	Receive(now mono.Time, a *Arrival) (secret wire.Hash, ok bool)
	// Hear takes an announcement.
	Hear(now mono.Time, a *Arrival)
	// Cloned reports a PKT under this node's key that this node did not send.
	Cloned(now mono.Time)
}

// Router is one node's flows, and its PKTs in flight.
type Router struct {
	// Links and Endpoint must be set before the first message.
	Links    Links
	Endpoint Endpoint
	// Leaf stops the node from relaying.
	Leaf bool
	// Blocklist, if set, stops the PKTs of former members.
	Blocklist *identity.Blocklist
	// Pace, if set, returns the airtime of a flood as a share of that at 1 Mbit/s.
	Pace func() float64
	// OnAir, if set, returns how many neighbours are reached by radio.
	OnAir func() int

	self identity.Credentials
	// policy is base, at the radio's pace when a flood last passed.
	policy, base Policy
	pace         float64
	rand         *rand.Rand
	counters     *tally.Counters

	// flows holds other nodes' flows, each owned by the neighbour that brought it.
	flows *fair.Table[wire.FlowID, *link.Account, *flow]
	// seniors holds the origins that have a rank, of which the latest is ranks.
	seniors   map[identity.ID]*origin
	ranks     ratelimit.Rank
	newcomers *fair.Table[identity.ID, *link.Account, *origin]
	// claim is that of the signed PKT that was verified last.
	claim   claim
	stamps  stampClock
	sweepAt mono.Time
	// kin holds, by their source, the flows that carry multicast.
	kin map[identity.ID][]*flow

	own map[wire.FlowID]*Outflow
	// awake holds own flows whose windows may have opened.
	awake []*Outflow
	// floodsEbb is when the floods that have passed, anyone's, will have been paid for.
	floodsEbb mono.Time
	// bulk and ownBulk pay for the programs' floods of all origins, and of this node.
	bulk    ratelimit.Shared
	ownBulk ratelimit.Bucket
	// air pays for all other floods that this node passes on by radio.
	air, help, rollCalls, gambles ratelimit.Shared
	ownFloods                     ratelimit.Source
	ownMends                      ratelimit.Precedence
	// alarmed and besieged are the flows that sign after an alarm, and in trouble.
	alarmed, besieged signers
	// ownAccount stands in for a neighbour's where this node is the source.
	ownAccount link.Account
	// This node's flows have the nonces firstNonce+1 to firstNonce+nonces.
	firstNonce, nonces uint64

	records      map[wire.Ref]*record
	timers       mono.Queue[*record]
	recordQuota  fair.Quota
	delayedQuota fair.Quota
	spareRecords fair.Pool[record]
	spareTrees   fair.Pool[tree]
	// digestSeed is secret, so that nobody can make two payloads collide. No
	// output depends on its value.
	digestSeed maphash.Seed

	parked      []*parked
	parkedQuota fair.Quota

	acks ackBatch
	// Scratch space, so that no PKT allocates.
	head, proof, signed, sealed []byte
	ranked                      []*hop
	arrival                     Arrival
}

// New returns a router with no flows.
func New(self identity.Credentials, policy Policy, rng *rand.Rand, counters *tally.Counters) *Router {
	r := &Router{
		self: self, policy: policy, base: policy, pace: 1, rand: rng, counters: counters,
		seniors:      map[identity.ID]*origin{},
		newcomers:    fair.NewTable[identity.ID, *link.Account, *origin](maxNewcomers, nil),
		sweepAt:      mono.Never,
		kin:          map[identity.ID][]*flow{},
		own:          map[wire.FlowID]*Outflow{},
		firstNonce:   rng.Uint64(),
		records:      map[wire.Ref]*record{},
		recordQuota:  fair.NewQuota(maxRecords),
		delayedQuota: fair.NewQuota(maxDelayed),
		parkedQuota:  fair.NewQuota(maxParked),
		spareRecords: fair.NewPool[record](4096),
		spareTrees:   fair.NewPool[tree](16),
		digestSeed:   maphash.MakeSeed(),
	}
	r.flows = fair.NewTable[wire.FlowID, *link.Account](maxFlowKiB, r.retire)
	return r
}

// HandleMessage takes a message from a neighbour. It may overwrite m.
func (r *Router) HandleMessage(now mono.Time, from *link.Neighbor, broadcast bool, m wire.Message) {
	switch m.Type() {
	case wire.TypePKT, wire.TypeSignedPKT:
		r.receivePKT(now, sender{neighbor: from, broadcast: broadcast, hasty: broadcast && r.hasty(from)}, m)
	case wire.TypeACK:
		r.receiveACKs(now, from, broadcast, m)
	case wire.TypeTrail:
		r.receiveTrail(now, from, broadcast, m)
	case wire.TypeAlarm:
		r.receiveAlarm(now, from, m)
	case wire.TypeNeed:
		r.receiveNeed(now, from, m)
	case wire.TypeProof:
		r.receiveProof(now, from, m)
	default: // of a later version
	}
}

// Advance does what is due, hands buffered ACKs to the links, and returns the
// next deadline.
func (r *Router) Advance(now mono.Time) mono.Time {
	for rec, due := r.timers.Pop(now); due; rec, due = r.timers.Pop(now) {
		r.tick(now, rec)
	}
	r.release(now)
	if now >= r.sweepAt {
		r.sweep(now)
	}
	next := r.tendParked(now)
	r.flushACKs(now)
	return min(next, r.timers.Next(), r.sweepAt)
}
