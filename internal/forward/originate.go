package forward

import (
	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/link"
	"castor/internal/merkle"
	"castor/internal/ratelimit"
	"castor/internal/route"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// Sender is told the fate of the PKTs of one of this node's flows, after their route.
type Sender interface {
	// Acknowledged follows a PKT's first ACK, which may come after Lost.
	Acknowledged(now mono.Time, p *route.PKT, from *link.Neighbor)
	Lost(now mono.Time, p *route.PKT)
}

// Open starts a flow of this node's.
func (r *Router) Open(destination identity.ID, sender Sender) *Flow {
	r.flows.nonces++
	header := wire.FlowHeader{Source: r.self.Key, Destination: destination, Nonce: r.flows.firstNonce + r.flows.nonces}
	f := newFlow(merkle.FlowID(&header), header, route.AtSource)
	f.source, f.sender = r.strategy.NewSource(&f.Flow), sender
	f.Route, r.flows.own[f.ID] = f.source, f
	return f
}

// Close ends a flow of this node's. Its sender is still told of the PKTs in flight.
func (r *Router) Close(f *Flow) {
	delete(r.flows.own, f.ID)
	f.retire()
}

// SourceRoute returns the route of a flow of this node's.
func (f *Flow) SourceRoute() route.Source { return f.source }

// Offered notes that the flow has been given something to send.
func (f *Flow) Offered(now mono.Time) { f.used, f.Unanswered = now, min(f.Unanswered, now) }

// Prepare gives a numbered PKT its record, which it lacks only if the node has too many in flight.
// The caller then adds the payload and any signature, and calls Originate.
func (r *Router) Prepare(now mono.Time, f *Flow, p *wire.PKT) *Record {
	if inTrees := f.numbersOf(0); !p.Seq.Signed() {
		inTrees.note(now, r.policy.Lifetime, p.Seq)
		f.treeOf(p.Seq).used = now
	} else if r.policy.Lifetime > 0 {
		p.Settled = inTrees.horizon(now, r.policy.Lifetime)
	}
	return r.newRecord(now, r.Limiter.Own(), f, p)
}

// Originate sends a PKT as its source has planned.
func (r *Router) Originate(now mono.Time, rec *Record, p *wire.PKT, plan route.Plan) {
	if rec.Cost = ratelimit.FloodCost(p); plan.Searches {
		r.counters.Floods++
	}
	d := rec.flow.source.Launch(now, &rec.PKT, plan)
	if !d.Broadcast && len(d.Hops) == 0 {
		r.counters.Drop(tally.NoRoute)
	} else {
		rec.flow.passage.notePKT(now, d.Broadcast)
	}
	r.transmit(now, rec, p, &d)
	r.schedule(rec)
}

// Announce broadcasts a signed PKT to everyone. It has no ACK, and so needs no record.
func (r *Router) Announce(now mono.Time, f *Flow, p *wire.PKT) {
	r.counters.Floods++
	r.scratch.announcement = route.PKT{Flow: &f.Flow, Ref: p.Ref, Flags: p.Flags}
	r.Log.Note(now, &r.scratch.announcement, route.Announced, nil)
	r.emit(now, &r.scratch.announcement, r.encode(p), p.Payload)
}

// ownEcho reports whether a PKT is of a flow that this node has had since it started.
func (r *Router) ownEcho(p *wire.PKT) bool {
	return r.flows.own[p.Flow] != nil || p.Full && p.Header.Source == r.self.Key && p.Header.Nonce-r.flows.firstNonce <= r.flows.nonces
}
