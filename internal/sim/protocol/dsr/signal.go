package dsr

import (
	"math"
	"time"

	"castor/internal/base/mono"
	"castor/internal/sim/protocol/rival"
)

// The thesis describes these mechanisms in sections 4.5.1 and 4.5.2, and gives no parameters.
const (
	// weakMargin is in dB. It marks the last ninth of the range, which takes a second or two to cross.
	weakMargin = 2
	// weakMemory is how long a link counts as weak after it was found so.
	weakMemory = 10 * time.Second
	// warningHoldoff keeps a flow that has no better route from being warned of every packet.
	warningHoldoff = time.Second
	// searchHoldoff does the same for its floods.
	searchHoldoff = 2 * time.Second
)

// signalWatch is the state of preemptive route maintenance.
type signalWatch struct {
	warnAfter   map[ends]mono.Time
	searchAfter map[rival.Addr]mono.Time
	inUse       map[rival.Addr]rival.Route
}

func newSignalWatch(n *rival.Node) (*signalWatch, error) {
	if n.Meter == nil {
		return nil, rival.ErrNoMeter
	}
	return &signalWatch{map[ends]mono.Time{}, map[rival.Addr]mono.Time{}, map[rival.Addr]rival.Route{}}, nil
}

// warning is an error about a link that still works.
type warning struct{ routeError }

func (*warning) Kind() rival.Kind { return kindWarning }

// strongRequest is a request that crosses no weak link, and that no cache answers.
type strongRequest struct{ request }

func (*strongRequest) Kind() rival.Kind { return kindStrongRequest }

// weakFrom judges the frame in hand. The links of a topology and of a tunnel have no signal.
func (r *router) weakFrom(sender rival.Addr) bool {
	return r.signal != nil && r.Site.Place != nil && !r.Wired(sender) && r.Meter.Margin() < weakMargin
}

func (r *router) measure(sender rival.Addr) {
	if r.signal == nil {
		return
	}
	l := r.cache.link(rival.Between(sender, r.Self))
	if l.weakUntil = r.Now; r.weakFrom(sender) {
		l.weakUntil = r.Now.Add(weakMemory)
	}
}

// warn tells a packet's source that its last hop was weak.
func (r *router) warn(sender rival.Addr, m *data) {
	key := endsOf(m.packet)
	if !r.weakFrom(sender) || m.route == nil || m.kind == kindSalvaged || r.Now < r.signal.warnAfter[key] {
		return
	}
	r.signal.warnAfter[key] = r.Now.Add(warningHoldoff)
	r.Count("warnings")
	back := m.route.UpTo(r.Self)
	r.Return(back, &warning{routeError{returning{back}, rival.Between(sender, r.Self)}})
}

func (r *router) handleWarning(m *warning) {
	r.cache.link(m.link).weakUntil = r.Now.Add(weakMemory)
	r.Return(m.back, m)
}

// bestRoute keeps to a weak route while it looks for a strong one. The cache's other routes are untried, and often broken.
func (r *router) bestRoute(target rival.Addr) rival.Route {
	if r.signal == nil {
		return r.cache.find(r.Now, r.Self, target)
	}
	route := r.signal.inUse[target]
	if route == nil || !r.cache.holds(r.Now, route) {
		route = r.cache.find(r.Now, r.Self, target)
		r.signal.inUse[target] = route
	}
	if route != nil && r.cache.weak(r.Now, route) && r.Now >= r.signal.searchAfter[target] {
		r.signal.searchAfter[target] = r.Now.Add(searchHoldoff)
		r.requestID++
		r.Count("discoveries")
		r.Send(rival.Everyone, &strongRequest{request{id: r.requestID, ttl: math.MaxUint8, target: target, route: rival.Route{r.Self}}})
	}
	return route
}

// adopt takes a reply's route in place of one that is weak or longer.
func (r *router) adopt(found rival.Route) {
	if r.signal == nil || r.cache.weak(r.Now, found) {
		return
	}
	if old := r.signal.inUse[found.Last()]; old != nil && (r.cache.weak(r.Now, old) || len(found) < len(old)) {
		r.signal.inUse[found.Last()] = found
	}
}

func (r *router) handleStrongRequest(sender rival.Addr, m *strongRequest) {
	if r.weakFrom(sender) || m.route.Has(r.Self) {
		return
	}
	r.cache.witness(r.Now, m.route...)
	if m.route = m.route.With(r.Self); m.target == r.Self {
		r.answer(m.route, m.route)
	} else if r.seen.First(r.Now, m.route[0], uint32(m.id)) {
		r.Spread(rival.Jitter, m)
	}
}
