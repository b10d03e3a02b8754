package dsr

import (
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/sim/protocol/rival"
)

// A flow's route goes with its first packets, and then with one every so often.
const (
	establishments = 3
	refreshPeriod  = 5 * time.Second
)

// flow is the default flow of two ends: the route that their source set up last.
type flow struct {
	id    int
	route rival.Route

	// owed counts the packets that the source must yet send with the route.
	owed      int
	refreshAt mono.Time
}

// sendOnFlow leaves the flow's route only if that has broken, the best is shorter, or signals have chosen another.
func (r *router) sendOnFlow(best rival.Route, packet rival.Packet) {
	f := r.flows[endsOf(packet)]
	if f == nil {
		f = new(flow)
		r.flows[endsOf(packet)] = f
	}
	if f.route == nil || len(best) < len(f.route) || !r.cache.holds(r.Now, f.route) || r.signal != nil && !slices.Equal(best, f.route) {
		f.id, f.route, f.owed = f.id+1, best, establishments
	}
	r.cache.use(r.Now, f.route)
	if f.owed == 0 && r.Now < f.refreshAt {
		r.Send(f.route[1], &rival.Bare{Packet: packet})
		return
	}
	f.owed, f.refreshAt = max(f.owed-1, 0), r.Now.Add(refreshPeriod)
	r.Send(f.route[1], &data{kind: kindEstablish, flow: f.id, route: f.route, packet: packet})
}

func (r *router) establish(m *data) {
	// An old flow's last packets can be overtaken, but not for long: later, a lower id is a restarted source's.
	if f := r.flows[endsOf(m.packet)]; f == nil || m.flow >= f.id || r.Now > f.refreshAt {
		r.flows[endsOf(m.packet)] = &flow{id: m.flow, route: m.route, refreshAt: r.Now.Add(refreshPeriod)}
	}
}

// flowRoute returns the route of a bare packet, or nil if the frame's hop is not
// the one that its time to live implies on the known flow.
func (r *router) flowRoute(frame rival.Frame, packet rival.Packet) rival.Route {
	f, hop := r.flows[endsOf(packet)], packet.Hops()
	if f == nil || hop+1 >= len(f.route) || f.route[hop] != frame.From || f.route[hop+1] != frame.To {
		return nil
	}
	return f.route
}

func (r *router) reportFlowUnknown(packet rival.Packet) {
	r.Count("flows_unknown")
	if back := r.cache.find(r.Now, r.Self, packet.Source()); back != nil {
		slices.Reverse(back)
		r.Return(back, &flowUnknown{returning{back}, packet.Destination()})
	}
}

func (r *router) handleFlowUnknown(m *flowUnknown) {
	if f := r.flows[ends{r.Self, m.target}]; r.Return(m.back, m) && f != nil {
		f.owed = establishments
	}
}
