package forward

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/ratelimit"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// troublePerRound is how many ACKs make up for a round of timeouts.
const troublePerRound = 4

// Parcel is something to be delivered, in as many PKTs as that takes.
type Parcel interface {
	// Seal appends the payload for one PKT.
	Seal(dst []byte, ref wire.Ref) []byte
	// Signed reports whether the payload must travel in a signed PKT.
	Signed() bool
	// Shared reports whether the payload is a member's copy of a group's packet.
	Shared() bool
	// Doubtful reports whether it answers what may be a replay. It then ranks last.
	Doubtful() bool
	// Conversation is the same for parcels that should stay in order.
	Conversation() uint32
	// Kept reports whether Seal still works after Send has returned.
	Kept() bool
	// Rescuable reports whether to call Seal once more.
	Rescuable(now mono.Time) bool
	// Settle is called exactly once, last. It must not call the router.
	Settle(now mono.Time, outcome Outcome)
}

// Outcome is the fate of a parcel.
type Outcome struct {
	Acknowledged bool
	// RoundTrip and FirstHop are those of the PKT that was acknowledged.
	RoundTrip time.Duration
	FirstHop  *identity.Certificate
}

// Send sends a parcel along a flow, as soon as its window allows. Signed parcels
// are few and set a flow up, so they never wait.
func (r *Router) Send(now mono.Time, o *Outflow, parcel Parcel) {
	o.used, o.unanswered = now, min(o.unanswered, now)
	held := waiting{parcel: parcel, since: now}
	switch {
	case !r.windowed(parcel) || o.window.open() && len(o.backlog.waiting) == 0:
		r.originate(now, o, held)
	case parcel.Kept():
		r.hold(now, o, held)
	default:
		r.discard(now, held)
	}
}

func (r *Router) windowed(parcel Parcel) bool { return r.policy.Hold > 0 && !parcel.Signed() }

// originate sends a parcel in a new PKT.
func (r *Router) originate(now mono.Time, o *Outflow, held waiting) {
	p := wire.PKT{Reach: r.policy.Reach}
	if o.rank = r.rankOf(o.header.Destination); held.parcel.Doubtful() {
		o.rank = ratelimit.Last
	}
	if held.parcel.Shared() {
		r.joinKin(now, &o.flow)
	}
	pl := r.plan(now, &o.flow, nil)
	p.Flags = r.trailFlags(now, o)
	flood := !o.trail.busy(now) && r.floodDue(now, o, pl, held) && r.mayFlood(now, o)
	if flood && r.policy.Gamma == 0 {
		p.Flags = r.floodFlags(now, o)
	} else if p.Flags == 0 && r.scoutNow(now, o) {
		p.Flags = wire.Scout
	}
	r.number(now, o, &p, held.parcel.Signed() || p.Flags != 0 || r.signsForAlarm(now, o) ||
		r.signsForSiege(now, o, held.attempt > 0 && o.trouble > troublePerRound))
	rec := r.newRecord(now, &r.ownAccount, &o.flow, &p)
	if rec == nil {
		held.parcel.Settle(now, Outcome{})
		return
	}
	if held.attempt > 0 {
		r.counters.Rescues++
	}
	if rec.held = held; r.windowed(held.parcel) {
		o.window.inFlight++
	}
	r.sealed = held.parcel.Seal(r.sealed[:0], p.Ref)
	p.Payload = r.sealed
	r.sign(&p)
	switch {
	case flood:
		r.counters.Floods++
		o.lastFlood = now
		if rec.flood() {
			rec.payer = &r.ownAccount
			r.chargeOwnFlood(now, o, &p)
		}
		r.broadcast(now, rec, &p)
	case rec.scout():
		r.sendScout(now, rec, &p, &r.ownAccount)
	case o.delivered != mono.LongAgo || !pl.broadcast:
		r.follow(now, rec, &p, pl, &r.ownAccount)
	case len(pl.hops) > 0:
		r.unicast(now, rec, &p, pl.hops)
	}
	if rec.deadline == mono.Never {
		// The parcel waits for its rescue, by when a flood may have found a way.
		r.counters.Drop(tally.NoRoute)
		rec.await(now.Add(r.timeout(now, &o.flow)))
	}
	r.schedule(rec)
}

func (r *Router) sign(p *wire.PKT) {
	if p.Seq.Signed() {
		r.signed = p.AppendSigned(r.signed[:0])
		p.Signature = r.self.Key.Sign(identity.ForPKT, r.signed)
	}
}

// rescue deals with a parcel whose PKT timed out.
func (r *Router) rescue(now mono.Time, rec *record) {
	o := rec.flow.out
	held := r.land(rec)
	if o.delivered < rec.sentAt && rec.sentAt >= o.failedAt {
		o.trouble = min(o.trouble, r.policy.FloodAfter*troublePerRound) + troublePerRound
		o.failedAt, o.streak, o.window.size = now, 0, r.stalledWindow(now, o)
	}
	held.attempt, held.last = held.attempt+1, rec.ref.Seq
	switch {
	case held.attempt > r.policy.Rescues || o.closed || !held.parcel.Kept():
		held.parcel.Settle(now, Outcome{})
	case r.windowed(held.parcel):
		r.hold(now, o, held)
	case held.parcel.Rescuable(now):
		r.originate(now, o, held)
	default:
		held.parcel.Settle(now, Outcome{})
	}
}

// land takes a PKT's parcel out of flight.
func (r *Router) land(rec *record) waiting {
	held := rec.held
	rec.held = waiting{}
	if o := rec.flow.out; r.windowed(held.parcel) {
		o.window.inFlight--
		r.wake(o)
	}
	return held
}
