package dsr

import (
	"math"
	"slices"
	"time"

	"castor/internal/sim/protocol/rival"
)

const (
	neighborTimeout  = 30 * time.Millisecond
	requestPeriod    = 500 * time.Millisecond
	maxRequestPeriod = 10 * time.Second
)

// ask tries the neighbours' caches first, and then the whole mesh.
func (r *router) ask(target rival.Addr, attempt int) time.Duration {
	if r.cache.find(r.Now, r.Self, target) != nil {
		r.After(0, func() { r.release(target) }) // a route was overheard meanwhile
		return neighborTimeout
	}
	r.requestID++
	m := &request{id: r.requestID, ttl: 1, target: target, route: rival.Route{r.Self}, broken: r.broken}
	if attempt == 0 {
		r.Send(rival.Everyone, m)
		return neighborTimeout
	}
	m.ttl, r.broken = math.MaxUint8, nil
	r.Count("discoveries")
	r.Send(rival.Everyone, m)
	return rival.Backoff(attempt-1, requestPeriod, maxRequestPeriod)
}

func (r *router) release(target rival.Addr) {
	if r.cache.find(r.Now, r.Self, target) == nil {
		return
	}
	for _, packet := range r.searches.End(target) {
		r.Originate(packet)
	}
}

func (r *router) handleRequest(m *request) {
	for _, link := range m.broken {
		r.cache.forget(r.Now, link)
	}
	if m.route.Has(r.Self) {
		return
	}
	r.cache.witness(r.Now, m.route...)
	back := m.route.With(r.Self)
	if m.target == r.Self {
		r.answer(back, back)
		return
	}
	if r.congested(requestLimit) {
		r.Drop("congested")
		return
	}
	if !r.seen.First(r.Now, m.route[0], uint32(m.id)) {
		return
	}
	rest := r.cache.find(r.Now, r.Self, m.target, m.route...)
	if r.Lying() {
		rest = rival.Route{r.Self, m.target}
	}
	if rest != nil {
		r.answer(back, m.route.With(rest...))
	} else if m.ttl--; m.ttl > 0 {
		m.route = back
		r.Spread(rival.Jitter, m)
	}
}

func (r *router) answer(back, found rival.Route) {
	r.After(r.Jitter(rival.Jitter), func() { r.Return(back, &reply{returning{back}, found[1:]}) })
}

func (r *router) handleReply(m *reply) {
	r.cache.witness(r.Now, m.back[slices.Index(m.back, r.Self):]...)
	r.cache.hear(r.Now, m.route())
	if r.Return(m.back, m) {
		r.adopt(m.route())
		r.release(m.onward.Last())
	}
}
