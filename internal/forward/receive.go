package forward

import (
	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/merkle"
	"castor/internal/wire"
)

func (r *Router) parse(p *wire.PKT, m wire.Message) bool {
	if p.Parse(m) != nil {
		r.counters.Drop(tally.Malformed)
		return false
	}
	if p.Full {
		p.Flow = merkle.FlowID(&p.Header)
	}
	// Nothing vouches for Reach, so anyone could raise it to flood another's PKT.
	p.Reach = min(p.Reach, r.policy.Reach)
	return true
}

func (r *Router) receivePKT(now mono.Time, from sender, m wire.Message) {
	var p wire.PKT
	if !r.parse(&p, m) || r.chatter(now, from, &p) {
		return
	}
	if from.broadcast {
		p.Reach = min(p.Reach, max(r.policy.Reach, 1)-1) // that broadcast was one of them
	}
	if !r.process(now, from, &p) {
		r.park(now, from, p.Ref, m)
	}
}

// process deals with a PKT, unless it lacks some of its proof.
func (r *Router) process(now mono.Time, from sender, p *wire.PKT) (done bool) {
	if rec := r.records[p.Ref]; rec != nil {
		r.receiveCopy(now, from, rec, p)
		return true
	}
	f := r.flows.Get(p.Flow)
	if r.unwanted(now, from, f, p) {
		return true
	}
	f, verdict := r.verify(now, from.neighbor, f, p)
	if verdict != merkle.Valid {
		return verdict == merkle.Invalid
	}
	r.touch(now, f)
	r.age(now, f, p)
	if f.role == Destination {
		r.arrive(now, from, f, p)
	} else {
		r.relay(now, from, f, p)
	}
	return true
}

// unwanted makes the checks that save verifying a PKT.
func (r *Router) unwanted(now mono.Time, from sender, f *flow, p *wire.PKT) bool {
	floods := &from.neighbor.Account.Floods
	switch {
	case f == nil && (r.ownEcho(p) || r.own[p.Flow] != nil):
	case f != nil && (!f.window(p.Seq).Fresh(uint64(p.Seq)) || r.outdated(now, f, p.Seq)):
		r.counters.Drop(tally.Replayed)
	case p.Full && p.Header.Destination == wire.Everyone && p.Flags&wire.Flood == 0, p.Flags&wire.Scout != 0 && from.broadcast:
		r.counters.Drop(tally.Malformed)
	case p.Full && p.Header.Destination == r.self.Certificate.ID:
		return false
	case r.Leaf && p.Full && p.Header.Destination != wire.Everyone:
		r.counters.Drop(tally.LeafNode)
	case p.Flags&(wire.Flood|wire.Scout) != 0 && floods.Muted(now, r.allegedClaim(now, f, p).rank):
		r.policy.Floods.Refuse(now, floods)
		r.counters.Drop(tally.FloodLimit)
	default:
		return false
	}
	return true
}

func (r *Router) arrivalOf(from sender, f *flow, p *wire.PKT, c claim) *Arrival {
	r.arrival = Arrival{Ref: p.Ref, SourceID: f.source, Payload: p.Payload, router: r, from: from.neighbor}
	if p.Seq.Signed() {
		r.arrival.claim, r.arrival.Certificate = c, f.origin.certificate
	}
	return &r.arrival
}

// arrive takes a PKT at its destination. A corrupt one leaves no trace, so that
// it can't stand in the way of the true one.
func (r *Router) arrive(now mono.Time, from sender, f *flow, p *wire.PKT) {
	// Further copies of a fast flow's unicast are too rare to keep a record for.
	remember, digest := from.broadcast || !f.fast(), uint64(0)
	if remember {
		digest = r.digest(p)
	}
	a := r.arrivalOf(from, f, p, r.claim)
	secret, ok := r.Endpoint.Receive(now, a)
	// A source pays for a PKT once, however often it is repeated.
	if ok || a.charged {
		f.window(p.Seq).Mark(uint64(p.Seq))
	}
	if !ok {
		return
	}
	if _, _, shared := wire.SplitCopy(p.Payload); shared && !from.broadcast {
		r.joinKin(now, f)
		r.adopt(f, from.neighbor)
	}
	r.sendACK(now, from.neighbor, wire.ACK{Ref: p.Ref, Secret: secret})
	if !remember {
		return
	}
	if rec := r.newRecord(now, from.neighbor.Account, f, p); rec != nil {
		rec.acked, rec.secret = true, secret
		rec.senders, rec.digests = append(rec.senders, from), append(rec.digests, digest)
		r.startTrail(now, rec)
		r.schedule(rec)
	}
}

// relay takes the first copy of a PKT that is for another node, or for everyone.
func (r *Router) relay(now mono.Time, from sender, f *flow, p *wire.PKT) {
	rec := r.newRecord(now, from.neighbor.Account, f, p)
	if rec == nil {
		return
	}
	f.window(p.Seq).Mark(uint64(p.Seq))
	rec.senders, rec.digests = append(rec.senders, from), append(rec.digests, r.digest(p))
	if _, _, rec.shared = wire.SplitCopy(p.Payload); rec.shared && p.Seq.Signed() && !f.announces() {
		r.joinKin(now, f)
	}
	if rec.flood() {
		r.repace()
	}
	r.watchEchoes(now, rec, from.neighbor)
	if rec.bulk = isBulk(f, p); rec.bulk {
		rec.afforded = r.affordBulk(now, rec.claim, p)
	}
	if r.Leaf {
		if !f.announces() {
			r.counters.Drop(tally.LeafNode)
		}
	} else {
		r.forward(now, rec, p, rec.account)
	}
	if rec.flood() && !rec.bulk && !rec.claim.stale() && !r.stopped(rec) {
		r.noteFlood(now, p)
	}
	r.schedule(rec)
	if f.announces() {
		r.hear(now, from, rec, p)
	}
}

func (r *Router) stopped(rec *record) bool { return rec.stranded && r.Links.Nodes() > len(rec.senders) }

// hear gives the endpoint an announcement. If the neighbour can't pay for the answer, the
// next copy is heard too, or a neighbour could silence one by bringing it first.
func (r *Router) hear(now mono.Time, from sender, rec *record, p *wire.PKT) {
	a := r.arrivalOf(from, rec.flow, p, rec.claim)
	a.Stopped = r.stopped(rec)
	r.Endpoint.Hear(now, a)
	rec.unheard = a.unpaid
}
