// Package dsr is Dynamic Source Routing as in Hu's thesis: the Link-MaxLife
// cache, replies from caches, salvaging, overhearing and route shortening.
package dsr

import (
	"castor/internal/base/mono"
	"castor/internal/sim/protocol"
	"castor/internal/sim/protocol/rival"
)

// Protocol is DSR.
type Protocol struct {
	rival.Frames
	// ImplicitRoutes keeps routes at the relays, and out of most packets.
	ImplicitRoutes bool
	// HeedsLoad keeps a congested node from passing on requests and from salvaging.
	HeedsLoad bool
	// HeedsSignal leaves a link that has grown weak before it breaks.
	HeedsSignal bool
}

// Start implements protocol.Protocol.
func (p Protocol) Start(now mono.Time, member protocol.Member, out protocol.Output) (protocol.Router, error) {
	n, err := rival.NewNode(now, member, out)
	r := &router{
		Node: n, implicit: p.ImplicitRoutes, cache: newCache(), requestID: uint16(n.Dice.Uint32()),
		flows: map[ends]*flow{}, shortenAfter: map[ends]mono.Time{},
	}
	n.Rules, r.searches = r, rival.NewSearches(n, r.ask)
	if p.HeedsLoad && err == nil {
		r.load, err = rival.NewLoad(n)
	}
	if p.HeedsSignal && err == nil {
		r.signal, err = newSignalWatch(n)
	}
	return r, err
}

type ends struct{ source, destination rival.Addr }

func endsOf(p rival.Packet) ends { return ends{p.Source(), p.Destination()} }

type router struct {
	*rival.Node
	implicit bool
	cache    *cache
	flows    map[ends]*flow

	requestID uint16
	seen      rival.Seen
	searches  *rival.Searches
	// broken holds the latest broken link that this node heard of as a source, until its next request.
	broken       []rival.Link
	shortenAfter map[ends]mono.Time

	// Each of these is nil unless the protocol heeds it.
	load   *rival.Load
	signal *signalWatch
}

func (r *router) Originate(packet rival.Packet) {
	route := r.bestRoute(packet.Destination())
	switch {
	case route == nil:
		r.searches.Hold(packet)
	case r.implicit:
		r.sendOnFlow(route, packet)
	default:
		r.cache.use(r.Now, route)
		r.Send(route[1], &data{kind: kindRouted, route: route, packet: packet})
	}
}

func (r *router) Receive(f rival.Frame) {
	r.cache.witness(r.Now, f.From, r.Self)
	r.measure(f.From)
	switch f.Kind {
	case kindRequest:
		r.handleRequest(rival.Decode[request](f))
	case kindReply:
		r.handleReply(rival.Decode[reply](f))
	case kindError:
		r.handleError(rival.Decode[routeError](f))
	case kindFlowUnknown:
		r.handleFlowUnknown(rival.Decode[flowUnknown](f))
	case kindWarning:
		r.handleWarning(rival.Decode[warning](f))
	case kindStrongRequest:
		r.handleStrongRequest(f.From, rival.Decode[strongRequest](f))
	default:
		m := r.readData(f)
		r.warn(f.From, m)
		r.handleData(m)
	}
}

// readData gives a bare packet the route of its flow, if this node knows that.
func (r *router) readData(f rival.Frame) *data {
	m := &data{kind: f.Kind}
	if f.Kind != rival.Data {
		f.Read(m)
		return m
	}
	m.packet = rival.Decode[rival.Bare](f).Packet
	m.route = r.flowRoute(f, m.packet)
	return m
}

func (r *router) handleData(m *data) {
	if m.kind != rival.Data {
		r.cache.hear(r.Now, m.route)
	}
	if m.kind == kindEstablish {
		r.establish(m)
	}
	switch {
	case m.packet.Destination() == r.Self:
		r.Deliver(m.packet.AsSent())
	case !m.packet.Age():
		r.Drop("ttl")
	case m.route == nil:
		r.reportFlowUnknown(m.packet)
		r.salvage(m)
	case r.cache.broken(r.Now, rival.Between(r.Self, m.route.After(r.Self))):
		r.giveUp(m, m.route.After(r.Self))
	case m.kind == rival.Data:
		r.Send(m.route.After(r.Self), &rival.Bare{Packet: m.packet})
	default:
		r.Send(m.route.After(r.Self), m)
	}
}
