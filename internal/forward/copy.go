package forward

import (
	"hash/maphash"
	"slices"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/wire"
)

// maxTwins is how many different payloads are forwarded under one PKT id. Only
// the destination can tell which is true; past this bound, the source's signed
// rescue gets through.
const maxTwins = 3

// digest tells copies of a PKT from twins, by all that is passed on unverified.
func (r *Router) digest(p *wire.PKT) uint64 {
	if !p.Seq.Signed() {
		return maphash.Bytes(r.digestSeed, p.Payload)
	}
	r.signed = append(p.AppendSigned(r.signed[:0]), p.Signature[:]...)
	return maphash.Bytes(r.digestSeed, r.signed)
}

// receiveCopy takes a PKT that this node has had before.
func (r *Router) receiveCopy(now mono.Time, from sender, rec *record, p *wire.PKT) {
	if rec.flow.role == Source {
		return
	}
	if p.ID != rec.id {
		r.counters.Drop(tally.BadProof)
		return
	}
	if digest := r.digest(p); !slices.Contains(rec.digests, digest) && !r.receiveTwin(now, from, rec, p, digest) {
		return
	}
	if i := slices.IndexFunc(rec.senders, func(s sender) bool { return s.neighbor.SameNode(from.neighbor) }); i >= 0 {
		r.followSender(now, rec, &rec.senders[i], from)
		return
	}
	from.late = rec.forwarded()
	if len(rec.senders) < maxSenders {
		rec.senders = append(rec.senders, from)
	}
	r.timeEcho(now, rec, from)
	r.hurry(now, rec, from)
	if rec.acked {
		r.answerCopy(now, rec, from)
	} else if rec.stranded && (rec.flood() || !from.broadcast) && !r.Leaf {
		// This copy may go where the first could not, whose sender may have seen to that.
		r.forward(now, rec, p, from.neighbor.Account)
	}
	r.schedule(rec)
	if rec.unheard {
		r.hear(now, from, rec, p)
	}
}

// followSender takes a further copy from one node. A unicast over another link may
// mean that the first has failed, so the ACK goes the new way.
func (r *Router) followSender(now mono.Time, rec *record, first *sender, again sender) {
	if again.broadcast || first.neighbor.SameWay(again.neighbor) {
		return
	}
	if first.neighbor = again.neighbor; rec.acked && !first.broadcast {
		r.sendACK(now, again.neighbor, rec.ack())
	}
}

// worthTwin keeps the last place for the neighbour that routes the flow here, and
// makes any other pay as for a broadcast that failed.
func (r *Router) worthTwin(now mono.Time, from sender, rec *record) bool {
	if rec.flow.routedBy(from.neighbor) {
		return len(rec.digests) < maxTwins
	}
	mends := &from.neighbor.Account.Mends
	mends.Settle(now, r.policy.NeighborMends, false)
	return len(rec.digests) < maxTwins-1 && mends.Take(now, r.policy.NeighborMends, 0)
}

// receiveTwin takes a copy with another payload, and sends it the way the first
// went. It reports whether the copy may be the true one.
func (r *Router) receiveTwin(now mono.Time, from sender, rec *record, p *wire.PKT, digest uint64) bool {
	if p.Seq.Signed() || rec.flow.role == Destination {
		r.counters.Drop(tally.BadPayload)
		return false
	}
	r.raiseAlarm(now, rec.flow)
	switch {
	case rec.acked:
		return false
	case rec.stranded && !rec.sentBy(from.neighbor):
		rec.digests[0] = digest // the first has gone nowhere
		return true
	case !r.worthTwin(now, from, rec):
		r.counters.Drop(tally.TooManyTwins)
		return false
	}
	rec.digests = append(rec.digests, digest)
	for _, l := range rec.legs {
		r.sendTo(now, rec.flow, l.hop, p)
	}
	if rec.broadcast && p.Reach > 0 && r.mayMend(now, rec.flow, from.neighbor.Account) && r.expand(rec.flow, p) {
		p.Reach--
		r.counters.PKTsBroadcast++
		r.head = p.AppendHead(r.head[:0])
		r.Links.Broadcast(now, r.head, p.Payload)
	}
	return true
}
