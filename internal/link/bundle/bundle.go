// Package bundle lets the copies of a group's packet share one body on each link.
// It sits between the router and the links, so the router sees one ordinary PKT
// for each member and has no multicast forwarding of its own.
package bundle

import (
	"bytes"
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/link"
	"castor/internal/merkle"
	"castor/internal/ratelimit"
	"castor/internal/wire"
)

// maxBatches bounds the bodies that wait for the end of the caller's turn.
const maxBatches = 16

// Policy holds the choices in bundling.
type Policy struct {
	// Apart sends each copy with a body of its own. It is there to measure what bundles save.
	Apart bool
	// Gather is how long the ACKs of a bundle may wait to go back in one frame.
	Gather time.Duration
	// Broadcast lets one frame serve several next hops, where that saves airtime.
	Broadcast bool
}

// Bundler is the router's forward.Links, and the links' link.Handler.
type Bundler struct {
	*link.Table
	upper    link.Handler
	limiter  *ratelimit.Limiter
	policy   Policy
	counters *tally.Counters
	batches  []*batch

	gathering   map[awaited]*gathering
	gatherings  mono.Queue[*gathering]
	unconfirmed map[awaited]*repair
	repairs     mono.Queue[*repair]
	receptions  map[*link.Neighbor]*reception

	bundle   wire.Bundle
	unpacked []byte
}

// batch is a body, and the PKTs that are to carry it.
type batch struct {
	body     []byte
	branches []branch
}

// branch is the PKTs of a batch that go one way, each without the body.
type branch struct {
	// to is nil for PKTs that the router broadcasts.
	to   *link.Neighbor
	pkts [][]byte
}

// awaited is an ACK that is to cross a link.
type awaited struct {
	link *link.Neighbor
	ref  wire.Ref
}

// New returns a bundler on top of a node's links.
func New(links *link.Table, policy Policy, upper link.Handler, limiter *ratelimit.Limiter, counters *tally.Counters) *Bundler {
	return &Bundler{
		Table: links, policy: policy, counters: counters, upper: upper, limiter: limiter, receptions: map[*link.Neighbor]*reception{},
		gathering: map[awaited]*gathering{}, unconfirmed: map[awaited]*repair{},
	}
}

// Send implements forward.Links.
func (b *Bundler) Send(now mono.Time, to *link.Neighbor, head, payload []byte) {
	if !b.collect(now, to, head, payload) && !b.gather(now, to, head) {
		b.Table.Send(now, to, head, payload)
	}
}

// Broadcast implements forward.Links.
func (b *Bundler) Broadcast(now mono.Time, head, payload []byte) {
	if !b.collect(now, nil, head, payload) {
		b.Table.Broadcast(now, head, payload)
	}
}

// collect keeps a PKT until the end of the turn, if it is a copy.
func (b *Bundler) collect(now mono.Time, to *link.Neighbor, head, payload []byte) bool {
	ticket, body, shared := wire.SplitCopy(payload)
	if !shared || b.policy.Apart {
		if len(payload) > 0 {
			b.flush(now) // a compressed PKT must not overtake those of its flow
		}
		return false
	}
	i := slices.IndexFunc(b.batches, func(t *batch) bool { return bytes.Equal(t.body, body) })
	if i < 0 {
		if len(b.batches) == maxBatches {
			b.flush(now)
		}
		i, b.batches = len(b.batches), append(b.batches, &batch{body: bytes.Clone(body)})
	}
	t := b.batches[i]
	j := slices.IndexFunc(t.branches, func(r branch) bool { return r.to == to })
	if j < 0 {
		j, t.branches = len(t.branches), append(t.branches, branch{to: to})
	}
	t.branches[j].pkts = append(t.branches[j].pkts, slices.Concat(head, ticket))
	return true
}

func (b *Bundler) flush(now mono.Time) {
	for _, t := range b.batches {
		for _, r := range b.broadcastWhereCheaper(now, t) {
			b.sendBranch(now, t.body, r)
		}
	}
	b.batches = slices.Delete(b.batches, 0, len(b.batches))
}

// sendBranch sends as few messages as will hold the PKTs. One that is alone goes as it is.
func (b *Bundler) sendBranch(now mono.Time, body []byte, r branch) {
	for pkts := r.pkts; len(pkts) > 0; {
		count := 0
		for b.bundle = wire.NewBundle(b.bundle, body); count < len(pkts) && len(b.bundle)+len(pkts[count]) <= wire.MaxMessageSize; count++ {
			b.bundle = b.bundle.Add(pkts[count])
		}
		head, rest := []byte(b.bundle), []byte(nil)
		if count <= 1 {
			head, rest, count = pkts[0], body, 1
		}
		if r.to == nil {
			b.Table.Broadcast(now, head, rest)
		} else {
			b.Table.Send(now, r.to, head, rest)
		}
		b.counters.BodiesSaved += uint64(count - 1)
		pkts = pkts[count:]
	}
}

// HandleMessage implements link.Handler.
func (b *Bundler) HandleMessage(now mono.Time, from *link.Neighbor, broadcast bool, m wire.Message) {
	if m.Type() != wire.TypeBundle {
		b.confirm(now, from, m)
		b.upper.HandleMessage(now, from, broadcast, m)
		return
	}
	var g *gathering
	b.unpack(from, m, func(pkt wire.Message, ref wire.Ref, addressed bool) {
		overheard := broadcast && !addressed
		if !overheard {
			g = b.expect(now, g, from, ref)
		}
		b.upper.HandleMessage(now, from, overheard, pkt)
	})
	b.complete(now, g)
}

// HandleUndelivered implements link.Handler.
func (b *Bundler) HandleUndelivered(now mono.Time, to *link.Neighbor, m wire.Message) {
	if m.Type() != wire.TypeBundle {
		b.upper.HandleUndelivered(now, to, m)
		return
	}
	b.unpack(to, m, func(pkt wire.Message, _ wire.Ref, _ bool) { b.upper.HandleUndelivered(now, to, pkt) })
}

// Advert implements link.Handler.
func (b *Bundler) Advert(now mono.Time) wire.Message { return b.upper.Advert(now) }

// unpack refuses a PKT that could not share the body on the next link, or one small
// frame would make this node send many large ones.
func (b *Bundler) unpack(link *link.Neighbor, m wire.Message, each func(pkt wire.Message, ref wire.Ref, addressed bool)) {
	var err error
	shared := len(wire.Bundle(m).Body())
	b.unpacked, err = wire.Bundle(m).Unpack(link.OwnStation(), b.unpacked, func(pkt wire.Message, addressed bool) {
		p := parse(pkt)
		if _, body, ok := wire.SplitCopy(p.Payload); ok && len(body) == shared {
			each(pkt, p.Ref, addressed)
		} else {
			b.counters.Drop(tally.Malformed)
		}
	})
	if err != nil {
		b.counters.Drop(tally.Malformed)
	}
}

// Advance hands what is buffered or due to the links, and returns the next deadline.
func (b *Bundler) Advance(now mono.Time) mono.Time {
	b.flush(now)
	for g, due := b.gatherings.Pop(now); due; g, due = b.gatherings.Pop(now) {
		b.release(now, g)
	}
	for r, due := b.repairs.Pop(now); due; r, due = b.repairs.Pop(now) {
		b.repeat(now, r)
	}
	return min(b.gatherings.Next(), b.repairs.Next())
}

// parse returns an empty PKT for a malformed one.
func parse(m wire.Message) (p wire.PKT) {
	if p.Parse(m) != nil {
		return wire.PKT{}
	}
	if p.Full {
		p.Flow = merkle.FlowID(&p.Header)
	}
	return p
}

// acksIn returns the ACKs of a message, which are none unless it is an ACK message.
func acksIn(m wire.Message) (acks wire.ACKs) {
	if m.Type() == wire.TypeACK {
		acks, _ = wire.ParseACKs(m) // the router counts a bad one
	}
	return acks
}
