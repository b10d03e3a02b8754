package ariadne

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/sim/protocol/rival"
)

// Hu's parameters.
const (
	requestTimeout    = 2 * time.Second
	maxRequestTimeout = 40 * time.Second
	teslaInterval     = time.Second
	transitTime       = 200 * time.Millisecond
	clockError        = 100 * time.Millisecond
)

func intervalAt(t mono.Time) interval { return interval(t.Sub(0) / teslaInterval) }

func (i interval) end() mono.Time { return mono.Time(0).Add(time.Duration(i+1) * teslaInterval) }

// ask allows the request more time to arrive after each failure, as Hu suggests.
func (r *router) ask(target rival.Addr, attempt int) time.Duration {
	r.requestID++
	r.Count("discoveries")
	transit := rival.Backoff(attempt, transitTime, requestTimeout)
	r.broadcast(&request{
		Security: r.Security, id: r.requestID, target: target, route: rival.Route{r.Self},
		interval: intervalAt(r.Now.Add(transit + 2*clockError)), origin: r.stamp(), service: r.demand(target),
	})
	return rival.Backoff(attempt, requestTimeout, maxRequestTimeout)
}

func (r *router) broadcast(m *request) {
	m.leash, m.sentAt = r.stamp(), r.clockOffset
	r.Send(rival.Everyone, m)
}

func (r *router) handleRequest(m *request) {
	switch {
	case m.route.Has(r.Self):
	case r.leashed() && !r.inRange(m.route.Last(), m.leash):
		r.Drop("leash")
	case r.usesTIK() && !r.inTime(m.route.Last(), m.sentAt):
		r.Drop("leash")
	case !m.service.authentic():
		r.Drop("bad_hash_chain")
	case r.usesTESLA() && r.Now.Add(clockError) >= m.interval.end():
		r.Drop("key_disclosed")
	case m.target == r.Self:
		answer := &reply{Security: r.Security, route: m.route.With(r.Self), interval: m.interval, qos: r.qos, shortfall: m.service.shortfall}
		r.After(r.Jitter(rival.Jitter), func() { r.Return(answer.route, answer) })
	case r.qos != BestEffort:
		r.relayIfBetter(m)
	default:
		d, first := r.discoveries.Note(r.Now, m.serial())
		if r.Security == RAP {
			r.collect(d, m)
		} else if first {
			r.After(r.Jitter(rival.Jitter), func() { r.relay(m) })
		}
	}
}

func (m *request) serial() rival.Serial {
	return rival.Serial{Origin: m.route[0], Number: uint32(m.id)}
}

func (r *router) relay(m *request) {
	m.route = m.route.With(r.Self)
	r.broadcast(m)
}

func (r *router) handleReply(m *reply) {
	if m.route[0] != r.Self {
		m.keys++
		if wait := m.interval.end().Sub(r.Now); r.usesTESLA() && wait > 0 {
			r.After(wait+r.Jitter(rival.Jitter), func() { r.Return(m.route, m) })
		} else {
			r.Return(m.route, m)
		}
		return
	}
	r.cache = append(r.cache[max(len(r.cache)-cacheSize+1, 0):], cached{m.route, r.Now, m.shortfall})
	for _, packet := range r.searches.End(m.route.Last()) {
		r.Originate(packet)
	}
}
