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
}

// Start implements protocol.Protocol.
func (p Protocol) Start(now mono.Time, member protocol.Member, out protocol.Output) (protocol.Router, error) {
	n, err := rival.NewNode(now, member, out)
	r := &router{
		Node: n, implicit: p.ImplicitRoutes, cache: newCache(), requestID: uint16(n.Dice.Uint32()),
		flows: map[ends]*flow{}, shortenAfter: map[ends]mono.Time{},
	}
	n.Rules, r.searches = r, rival.NewSearches(n, r.ask)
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
}

func (r *router) Originate(packet rival.Packet) {
	route := r.cache.find(r.Now, r.Self, packet.Destination())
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
	switch f.Kind {
	case kindRequest:
		r.handleRequest(rival.Decode[request](f))
	case kindReply:
		r.handleReply(rival.Decode[reply](f))
	case kindError:
		r.handleError(rival.Decode[routeError](f))
	case kindFlowUnknown:
		r.handleFlowUnknown(rival.Decode[flowUnknown](f))
	default:
		r.handleData(r.readData(f))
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
