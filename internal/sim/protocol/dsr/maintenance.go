package dsr

import (
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/sim/protocol/rival"
)

const (
	maxSalvages       = 15
	shorteningHoldoff = time.Second
)

func isData(f rival.Frame) bool { return f.Kind >= rival.Data }

func (r *router) Undelivered(f rival.Frame) {
	r.cache.forget(r.Now, rival.Between(r.Self, f.To))
	if isData(f) {
		r.giveUp(r.readData(f), f.To)
	}
}

// giveUp finds another way for a packet whose next hop is out of reach.
func (r *router) giveUp(m *data, next rival.Addr) {
	link := rival.Between(r.Self, next)
	if m.packet.Source() == r.Self {
		r.broken = []rival.Link{link}
		r.Originate(m.packet.AsSent())
		return
	}
	if m.route != nil {
		back := m.route.UpTo(r.Self)
		r.Return(back, &routeError{returning{back}, link})
	}
	r.salvage(m)
}

// salvage sends a packet on by a route of this node's own.
func (r *router) salvage(m *data) {
	if r.congested(salvageLimit) {
		r.Drop("congested")
		return
	}
	route := r.cache.find(r.Now, r.Self, m.packet.Destination())
	if route == nil || m.salvaged == maxSalvages {
		r.Drop("no_route")
		return
	}
	r.Count("salvaged")
	r.Send(route[1], &data{kind: kindSalvaged, salvaged: m.salvaged + 1, route: route, packet: m.packet})
}

func (r *router) handleError(m *routeError) {
	r.cache.forget(r.Now, m.link)
	if r.Return(m.back, m) {
		r.broken = []rival.Link{m.link}
	}
}

// HandleOverheard implements protocol.Promiscuous.
func (r *router) HandleOverheard(now mono.Time, frame []byte) {
	f := r.Open(now, frame)
	r.cache.witness(now, f.From, r.Self)
	r.measure(f.From)
	switch {
	case f.Kind == kindReply:
		r.cache.hear(now, rival.Decode[reply](f).route())
	case f.Kind == kindError:
		r.cache.forget(now, rival.Decode[routeError](f).link)
	case isData(f):
		m := r.readData(f)
		if m.kind != rival.Data {
			// The sender may be retrying over a broken link, so only what lies behind it is sure.
			r.cache.hear(now, m.route.UpTo(f.From))
		}
		r.shorten(f, m)
	}
}

// shorten tells a source that a packet could have skipped some relays before this one.
func (r *router) shorten(f rival.Frame, m *data) {
	here, key := slices.Index(m.route, r.Self), endsOf(m.packet)
	if m.kind == kindSalvaged || here <= slices.Index(m.route, f.To) || r.Now < r.shortenAfter[key] || r.weakFrom(f.From) {
		return
	}
	r.shortenAfter[key] = r.Now.Add(shorteningHoldoff)
	before := m.route.UpTo(f.From)
	r.answer(before.With(r.Self), before.With(m.route[here:]...))
}
