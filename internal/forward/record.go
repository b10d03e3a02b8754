package forward

import (
	"slices"

	"castor/internal/base/fair"
	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/link"
	"castor/internal/ratelimit"
	"castor/internal/route"
	"castor/internal/wire"
)

const (
	// maxFlowRecords keeps a flow from filling the share of an honest relay before this one.
	maxFlowRecords = 2048
	spareRecords   = 4096
	// These bound one record: the neighbours that brought the PKT, those credited
	// for its broadcast, and its unicasts, reroutes included.
	maxCopies   = 8
	maxCredited = 16
	maxUnicasts = 6
)

// Record is what a node keeps of one PKT until Policy.Memory has passed: lines 1 and 2.
type Record struct {
	route.PKT
	timer mono.Timer
	flow  *Flow
	// account is that of the first copy's sender, or this node's own. It holds a place in pool.
	account *ratelimit.Account
	pool    ratelimit.Pool

	// digests are those of the payloads seen.
	digests []uint64
	// credited holds those whose ACKs have answered the broadcast.
	credited []*link.Neighbor
	// delayed is the message while its broadcast waits.
	delayed []byte
	// stranded is set if the PKT had nowhere to go, and unheard for an announcement whose answer nobody could pay for.
	stranded, unheard bool

	// The ACK is due to be broadcast at ackAt, and last was at ackBroadcastAt. If the radio
	// gives up on it, it is repeated at repeatAt.
	ackAt, ackBroadcastAt, repeatAt mono.Time
	ackRepeats                      uint8
	// deadline is the report's timer T(H,b_k), or Never.
	deadline, expires mono.Time
}

type records struct {
	byRef  map[wire.Ref]*Record
	timers mono.Queue[*Record]
	spare  fair.Pool[Record]
}

func newRecords() records {
	return records{byRef: map[wire.Ref]*Record{}, spare: fair.NewPool[Record](spareRecords)}
}

// newRecord returns nil if the account has had its share. The caller schedules it.
func (r *Router) newRecord(now mono.Time, account *ratelimit.Account, f *Flow, p *wire.PKT) *Record {
	pool := ratelimit.Records
	if f.LastACK == mono.LongAgo {
		pool = ratelimit.Trials
	}
	if f.records == maxFlowRecords || !r.Limiter.Hold(pool, account) {
		r.counters.Drop(tally.TableFull)
		return nil
	}
	f.records++
	rec := r.records.spare.Get()
	copies, unicasts, digests, credited := rec.Copies[:0], rec.Unicasts[:0], rec.digests[:0], rec.credited[:0]
	*rec = Record{}
	rec.Copies, rec.Unicasts, rec.digests, rec.credited = copies, unicasts, digests, credited
	rec.Flow, rec.flow, rec.account, rec.pool = &f.Flow, f, account, pool
	rec.Ref, rec.ID, rec.Flags, rec.Reach = p.Ref, p.ID, p.Flags, p.Reach
	rec.Fast, rec.Class = f.fast(), r.Limiter.AdmitClass(now, account, p.Class)
	rec.SentAt, rec.ackBroadcastAt, rec.expires = now, mono.LongAgo, now.Add(r.policy.Memory)
	rec.BroadcastAt, rec.WakeAt, rec.ackAt, rec.repeatAt, rec.deadline = mono.Never, mono.Never, mono.Never, mono.Never, mono.Never
	r.records.byRef[p.Ref] = rec
	return rec
}

func (rec *Record) waiting() bool {
	return slices.ContainsFunc(rec.Unicasts, func(u route.Unicast) bool { return u.State == route.Waiting })
}

func (rec *Record) passedOn() bool {
	return len(rec.Unicasts) > 0 || rec.Broadcast == route.Sent || rec.Broadcast == route.Withheld
}

// await is line 13. A later transmission extends the wait.
func (rec *Record) await(deadline mono.Time) {
	if rec.deadline == mono.Never || deadline > rec.deadline {
		rec.deadline = deadline
	}
	rec.expires = max(rec.expires, deadline)
}

func (r *Router) schedule(rec *Record) {
	r.records.timers.Set(&rec.timer, min(rec.BroadcastAt, rec.ackAt, rec.repeatAt, rec.WakeAt, rec.deadline, rec.expires), rec)
}

// tick does what is due for a record.
func (r *Router) tick(now mono.Time, rec *Record) {
	if now >= rec.BroadcastAt {
		r.endDelay(now, rec)
	}
	if now >= rec.ackAt {
		r.broadcastACK(now, rec)
	}
	if now >= rec.repeatAt {
		rec.repeatAt = mono.Never
		r.sendACK(now, rec.Copies[0].From, rec.ACK())
	}
	if now >= rec.WakeAt {
		rec.WakeAt = mono.Never
		rec.flow.Route.Wake(now, &rec.PKT)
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

// timeOut is lines 36 to 38.
func (r *Router) timeOut(now mono.Time, rec *Record) {
	f := rec.flow
	rec.deadline = mono.Never
	for i := range rec.Unicasts {
		if u := &rec.Unicasts[i]; u.State == route.Waiting {
			u.State = route.TimedOut
			if !rec.IsScout() {
				doubtProofs(now, u)
			}
			r.Log.Note(now, &rec.PKT, route.NoACK, u.Hop.Next().Link)
			f.Route.TimedOut(now, &rec.PKT, u)
		}
	}
	if rec.Acked {
		return
	}
	r.counters.Timeouts++
	if f.Route.Lost(now, &rec.PKT); f.Role == route.AtSource {
		if len(rec.Unicasts) == 0 {
			r.Log.Note(now, &rec.PKT, route.NoACK, nil)
		}
		f.sender.Lost(now, &rec.PKT)
	}
}

func (r *Router) free(rec *Record) {
	r.withhold(rec)
	r.records.timers.Stop(&rec.timer)
	delete(r.records.byRef, rec.Ref)
	r.Limiter.Release(rec.pool, rec.account)
	rec.flow.records--
	rec.Flow, rec.flow, rec.account, rec.Payer, rec.Claim = nil, nil, nil, nil, ratelimit.Claim{}
	r.records.spare.Put(rec)
}
