package forward

import (
	"slices"
	"time"

	"castor/internal/mono"
	"castor/internal/neighbor"
	"castor/internal/tally"
	"castor/internal/wire"
)

// alarmGap is the least time between a relay's alarms for one flow.
const alarmGap = time.Second

// raiseAlarm tells a flow's source, by way of its route, that its PKTs have twins. A
// false alarm does no more than a twin would: the source signs for a while.
func (r *Router) raiseAlarm(now mono.Time, f *flow) {
	switch {
	case r.policy.Gamma > 0:
	case f.out != nil:
		f.out.siege.begin(now)
	case f.owner != nil && f.lastRouted != 0 && now.Sub(f.lastRouted) <= r.policy.OnRoute && now >= f.alarmAt:
		f.alarmAt = now.Add(alarmGap)
		r.head = wire.AppendAlarm(r.head[:0], f.id)
		r.Links.Send(now, f.owner, r.head, nil)
	}
}

// receiveAlarm heeds a neighbour that has delivered some of the flow.
func (r *Router) receiveAlarm(now mono.Time, from *neighbor.Neighbor, m wire.Message) {
	id, err := wire.ParseAlarm(m)
	if err != nil {
		r.counters.Drop(tally.Malformed)
		return
	}
	f := r.flows.Get(id)
	if o := r.own[id]; o != nil {
		f = &o.flow
	}
	if f != nil && slices.ContainsFunc(f.hops, func(h *hop) bool { return h.neighbor == from && h.proven }) {
		r.raiseAlarm(now, f)
	}
}
