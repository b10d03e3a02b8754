package forward

import (
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/link"
	"castor/internal/wire"
)

// alarmGap is the least time between a relay's alarms for one flow.
const alarmGap = time.Second

// signsForAlarm reports whether to sign a PKT that a tree could vouch for. Anyone who overhears
// a PKT can cause an alarm, so all flows together keep within what relays reserve for a source.
func (r *Router) signsForAlarm(now mono.Time, o *Outflow) bool {
	return now < o.alarmedUntil && r.alarmed.take(now, originReserve, o)
}

// raiseAlarm tells a flow's source, by way of its route, that its PKTs have twins.
func (r *Router) raiseAlarm(now mono.Time, f *flow) {
	switch {
	case r.policy.Gamma > 0:
	case f.out != nil:
		f.out.alarmedUntil = now.Add(siegeFor)
	case f.owner != nil && f.lastRouted != 0 && now.Sub(f.lastRouted) <= r.policy.OnRoute && now >= f.alarmAt:
		f.alarmAt = now.Add(alarmGap)
		r.head = wire.AppendAlarm(r.head[:0], f.id)
		r.Links.Send(now, f.owner, r.head, nil)
	}
}

// receiveAlarm heeds a neighbour that has lately delivered some of the flow.
func (r *Router) receiveAlarm(now mono.Time, from *link.Neighbor, m wire.Message) {
	id, err := wire.ParseAlarm(m)
	if err != nil {
		r.counters.Drop(tally.Malformed)
		return
	}
	f := r.flows.Get(id)
	if o := r.own[id]; o != nil {
		f = &o.flow
	}
	if f != nil && slices.ContainsFunc(f.hops, func(h *hop) bool { return h.neighbor.SameNode(from) && h.proven && now.Sub(h.heard) <= r.policy.Stale }) {
		r.raiseAlarm(now, f)
	}
}
