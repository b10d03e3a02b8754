package adaptive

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

// TwinCame tells the flow's source, by way of its route, so that it can sign its PKTs.
func (f *flow) TwinCame(now mono.Time) {
	switch {
	case !f.policy.Alarms:
	case f.discovery != nil:
		f.discovery.alarmedAt = now
	case f.Upstream != nil && f.routedAt != 0 && now.Sub(f.routedAt) <= f.policy.OnRoute && now >= f.alarmAt:
		f.alarmAt, f.message = now.Add(alarmGap), wire.AppendAlarm(f.message[:0], f.ID)
		f.forwarder.Tell(now, f.Upstream, f.message)
	}
}

// receiveAlarm heeds a neighbour that has lately delivered some of the flow.
func (s *strategy) receiveAlarm(now mono.Time, from *link.Neighbor, m wire.Message) {
	id, err := wire.ParseAlarm(m)
	if err != nil {
		s.Log.Drop(tally.Malformed)
		return
	}
	known := s.forwarder.Flow(id)
	if known == nil {
		return
	}
	delivers := func(h *hop) bool {
		return h.Link.SameNode(from) && h.state != candidate && now.Sub(h.heardAt) <= s.policy.Stale
	}
	if f, ours := known.Route.(*flow); ours && slices.ContainsFunc(f.hops, delivers) {
		f.TwinCame(now)
	}
}
