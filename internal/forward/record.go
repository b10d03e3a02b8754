package forward

import (
	"slices"

	"castor/internal/base/fair"
	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/link"
	"castor/internal/wire"
)

const (
	maxRecords = 16384
	// maxFlowRecords keeps a flow from filling the share of an honest relay before this one.
	maxFlowRecords = 2048
	// Per record: the neighbours remembered as senders, those credited for a
	// broadcast's ACK, and the unicasts, reroutes included.
	maxSenders  = 8
	maxCredited = 16
	maxLegs     = 6
)

// record is what a node keeps of one PKT until Policy.Memory has passed: the
// report's per-b_k state.
type record struct {
	timer mono.Timer
	flow  *flow
	ref   wire.Ref
	id    wire.Hash
	flags wire.Flags
	reach uint8
	// account is that of the first sender, or this node's own.
	account *link.Account
	share   *fair.Share
	// claim is set for another node's signed PKT.
	claim claim

	senders []sender
	digests []uint64 // of the payloads seen

	legs []leg
	// broadcast is set from when a broadcast is decided on, even if it is then
	// held back for good.
	broadcast bool
	// emitted is set once the broadcast has been sent.
	emitted  bool
	credited []*link.Neighbor
	// payer is who pays for the broadcast, until the limiter has been told its outcome.
	payer *link.Account
	// bulk is set for a program's flood, and afforded if it is within the allowance for those.
	bulk, afforded bool
	// shared is set if the payload claims to be a copy of a group's packet.
	shared bool
	// hurried is set for a flood that came along the route of its kin.
	hurried bool
	// stranded is set if the PKT had nowhere to go.
	stranded bool
	// unheard is set for an announcement whose senders could not pay for its answer.
	unheard bool
	// delayed is the message while it waits out its jitter.
	delayed []byte

	acked  bool
	secret wire.Hash
	// repeats counts how often the ACK was sent again, after the radio gave up on it.
	repeats uint8

	sentAt, ackBroadcast mono.Time
	// A copy before echoUntil was not held back. It is zero unless the flood is being timed.
	echoUntil mono.Time
	// Each of these is Never when it doesn't apply, except expires.
	broadcastAt, ackAt, repeatAt, trailAt, deadline, expires mono.Time

	// At the source, held has a parcel until the PKT is acknowledged or times out.
	held waiting
}

// sender is a neighbour from which a copy of the PKT came.
type sender struct {
	neighbor  *link.Neighbor
	broadcast bool
	// late is set if the copy came after this node had forwarded its own, and so
	// may be an echo of that.
	late bool
	// hasty is set if it was broadcast by a neighbour that then counted as such.
	hasty bool
}

// leg is one unicast of the PKT.
type leg struct {
	hop    *hop
	sentAt mono.Time
	state  legState
	// blamed is set if the timeout added to the hop's debt.
	blamed bool
	// proofs counts the needs that were answered.
	proofs uint8
}

type legState uint8

const (
	legWaiting legState = iota
	legAcked
	legTimedOut
	legUndelivered
)

func (rec *record) sentBy(n *link.Neighbor) bool {
	return slices.ContainsFunc(rec.senders, func(s sender) bool { return s.neighbor.SameNode(n) })
}

func (rec *record) legTo(n *link.Neighbor) *leg {
	for i := range rec.legs {
		if rec.legs[i].hop.neighbor.SameWay(n) {
			return &rec.legs[i]
		}
	}
	return nil
}

func (rec *record) waiting() bool {
	return slices.ContainsFunc(rec.legs, func(l leg) bool { return l.state == legWaiting })
}

func (rec *record) forwarded() bool { return len(rec.legs) > 0 || rec.broadcast && rec.delayed == nil }

func (rec *record) ack() wire.ACK { return wire.ACK{Ref: rec.ref, Secret: rec.secret} }

func (rec *record) flood() bool { return rec.flags&wire.Flood != 0 }

func (rec *record) graft() bool {
	return rec.flood() && rec.flags&wire.Graft != 0 && !rec.flow.announces()
}

func (rec *record) thorough() bool { return rec.flood() && rec.flags&wire.Thorough != 0 }

// newRecord returns nil if the account has had its share. The caller schedules it.
func (r *Router) newRecord(now mono.Time, account *link.Account, f *flow, p *wire.PKT) *record {
	share := &account.Trials
	if f.lastACK != mono.LongAgo {
		share = &account.Records
	}
	if f.records == maxFlowRecords || !r.recordQuota.Take(share) {
		r.counters.Drop(tally.TableFull)
		return nil
	}
	f.records++
	rec := r.spareRecords.Get()
	*rec = record{
		flow: f, ref: p.Ref, id: p.ID, flags: p.Flags, reach: p.Reach, account: account, share: share,
		senders: rec.senders[:0], digests: rec.digests[:0], legs: rec.legs[:0], credited: rec.credited[:0],
		sentAt: now, ackBroadcast: mono.LongAgo,
		broadcastAt: mono.Never, ackAt: mono.Never, repeatAt: mono.Never, trailAt: mono.Never,
		deadline: mono.Never, expires: now.Add(r.policy.Memory),
	}
	if p.Seq.Signed() && f.role != Source {
		rec.claim = r.claim
	}
	r.records[p.Ref] = rec
	return rec
}

func (r *Router) schedule(rec *record) {
	r.timers.Set(&rec.timer, min(rec.broadcastAt, rec.ackAt, rec.repeatAt, rec.trailAt, rec.deadline, rec.expires), rec)
}

// await extends the wait for the PKT's ACK.
func (rec *record) await(deadline mono.Time) {
	if rec.deadline == mono.Never || deadline > rec.deadline {
		rec.deadline = deadline
	}
	rec.expires = max(rec.expires, deadline)
}

// tick does what is due for a record.
func (r *Router) tick(now mono.Time, rec *record) {
	if now >= rec.broadcastAt {
		r.releaseBroadcast(now, rec)
	}
	if now >= rec.ackAt {
		r.broadcastACK(now, rec)
	}
	if now >= rec.repeatAt {
		r.repeatACK(now, rec)
	}
	if now >= rec.trailAt {
		r.tellBesideTrail(now, rec)
	}
	if now >= rec.deadline {
		r.timeOut(now, rec)
	}
	if now >= rec.expires && rec.deadline == mono.Never {
		r.free(rec)
	} else {
		r.schedule(rec)
	}
}

// timeOut blames every unicast that has had no ACK. As in the report, nobody is
// blamed for a broadcast, nor for a scout, most of whose branches must lose.
func (r *Router) timeOut(now mono.Time, rec *record) {
	rec.deadline = mono.Never
	for i := range rec.legs {
		if l := &rec.legs[i]; l.state == legWaiting {
			l.state = legTimedOut
			if !rec.scout() {
				l.hop.lose(now, l, &r.policy)
			}
		}
	}
	if rec.acked {
		return
	}
	r.counters.Timeouts++
	if !rec.broadcast && len(rec.legs) > 0 && !rec.scout() {
		rec.flow.miss(now, rec.sentAt, &r.policy)
	}
	r.settleBroadcast(now, rec, false)
	if rec.held.parcel != nil {
		r.rescue(now, rec)
	}
}

func (r *Router) free(rec *record) {
	r.cancelBroadcast(rec)
	r.timers.Stop(&rec.timer)
	delete(r.records, rec.ref)
	r.recordQuota.Return(rec.share)
	rec.flow.records--
	rec.flow, rec.account, rec.share, rec.payer = nil, nil, nil, nil
	r.spareRecords.Put(rec)
}
