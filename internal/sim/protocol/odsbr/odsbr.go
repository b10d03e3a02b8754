// Package odsbr is On-Demand Secure Byzantine Routing: a source finds the route
// of least weight, halves its way to a link that loses packets, and doubles that
// link's weight.
package odsbr

import (
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/sim/protocol"
	"castor/internal/sim/protocol/rival"
)

// hopTimeout is how long an ACK may take for each hop that is left. Nearer probes
// wait longer than further ones, and so can add to their ACKs.
const hopTimeout = 100 * time.Millisecond

// Protocol is ODSBR.
type Protocol struct{ rival.Frames }

// Start implements protocol.Protocol.
func (Protocol) Start(now mono.Time, member protocol.Member, out protocol.Output) (protocol.Router, error) {
	n, err := rival.NewNode(now, member, out)
	r := &router{Node: n, sequence: n.Dice.Uint32() / 2, peers: map[rival.Addr]*peer{}, awaited: map[rival.Serial]func(*ack){}}
	n.Rules, r.searches = r, rival.NewSearches(n, r.ask)
	return n, err
}

type router struct {
	*rival.Node
	weights weights
	peers   map[rival.Addr]*peer

	sequence  uint32
	searches  *rival.Searches
	requests  rival.Seen
	responses rival.Recent[rival.Serial, best]

	number uint32
	// awaited holds what to do with each packet's ACK, as its source or as a probe.
	awaited map[rival.Serial]func(*ack)
}

// peer is a destination of this node's.
type peer struct {
	// path is nil while there is no route.
	path *path
	// Responses count from the request with this sequence number on.
	since  uint32
	weight int
}

func (r *router) Originate(packet rival.Packet) {
	to := r.peers[packet.Destination()]
	if to == nil || to.path == nil {
		r.searches.Hold(packet)
		return
	}
	r.number++
	p := to.path
	m, sent := &data{r.number, p.places(), p.route, packet}, p.send()
	r.await(m, func(a *ack) {
		if to.path == p {
			r.judge(to, sent, len(a.route)-1)
		}
	})
	r.Send(p.route[1], m)
}

// await calls back with a packet's ACK or, if none comes, with this node's own.
func (r *router) await(m *data, then func(*ack)) {
	here := m.route.UpTo(r.Self)
	r.awaited[rival.Serial{Origin: m.route[0], Number: m.number}] = then
	r.After(time.Duration(len(m.route)-len(here)+1)*hopTimeout, func() { r.settle(&ack{number: m.number, route: here}) })
}

func (r *router) settle(a *ack) (awaited bool) {
	key := rival.Serial{Origin: a.route[0], Number: a.number}
	then, awaited := r.awaited[key]
	if awaited {
		delete(r.awaited, key)
		then(a)
	}
	return awaited
}

func (r *router) Receive(f rival.Frame) {
	switch f.Kind {
	case kindRequest:
		r.handleRequest(rival.Decode[request](f))
	case kindResponse:
		r.handleResponse(rival.Decode[response](f))
	case kindError:
		if m := rival.Decode[routeError](f); r.Return(m.back, m) {
			r.forget(rival.Between(m.back.Last(), m.lost))
		}
	case kindACK:
		if m := rival.Decode[ack](f); !r.settle(m) {
			r.Return(m.route, m)
		}
	default:
		r.handleData(rival.Decode[data](f))
	}
}

func (r *router) handleData(m *data) {
	if m.route.Last() == r.Self {
		r.Deliver(m.packet)
		r.Return(m.route, &ack{number: m.number, route: m.route})
		return
	}
	if slices.Contains(m.probes, slices.Index(m.route, r.Self)) {
		r.await(m, func(a *ack) {
			if a.route.Last() != r.Self {
				a.probes++
			}
			r.Return(a.route, a)
		})
	}
	r.Send(m.route.After(r.Self), m)
}

func (r *router) Undelivered(f rival.Frame) {
	if f.Kind != rival.Data {
		return
	}
	m := rival.Decode[data](f)
	if back := m.route.UpTo(r.Self); r.Return(back, &routeError{back, f.To}) {
		r.forget(rival.Between(r.Self, f.To))
		r.Originate(m.packet)
	} else {
		r.Drop("undelivered")
	}
}

func (r *router) forget(link rival.Link) {
	for _, to := range r.peers {
		if to.path != nil && to.path.route.Uses(link) {
			r.abandon(to)
		}
	}
}

// abandon drops a route, and any response that is still on its way.
func (r *router) abandon(to *peer) { *to = peer{since: r.sequence + 1} }
