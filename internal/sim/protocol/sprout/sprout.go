// Package sprout is Secure Probabilistic Routing: links are signed by both ends
// and flooded, routes are drawn at random, and each gets traffic by its score.
package sprout

import (
	"castor/internal/base/mono"
	"castor/internal/sim/protocol"
	"castor/internal/sim/protocol/rival"
)

// Protocol is Sprout.
type Protocol struct {
	rival.Frames
	// TrueLink refuses links through a wormhole. The Castor report leaves it out.
	TrueLink bool
}

// Start implements protocol.Protocol.
func (p Protocol) Start(now mono.Time, member protocol.Member, out protocol.Output) (protocol.Router, error) {
	n, err := rival.NewNode(now, member, out)
	r := &router{
		Node: n, trueLink: p.TrueLink, graph: newGraph(),
		radios: map[rival.Addr]*radio{}, copies: map[rival.Link]int{}, paths: map[rival.Addr][]*path{},
	}
	n.Rules = r
	n.Every(beaconPeriod, r.tick)
	n.Every(floodPeriod, r.flush)
	return n, err
}

type router struct {
	*rival.Node
	trueLink  bool
	radios    map[rival.Addr]*radio
	neighbors []neighbor

	graph *graph
	// unsent holds the links whose latest update this node has yet to pass on, and
	// copies how often it has heard each.
	unsent []rival.Link
	copies map[rival.Link]int

	paths  map[rival.Addr][]*path
	number uint32
}

func (r *router) Receive(f rival.Frame) {
	r.hear(f.From)
	switch f.Kind {
	case rival.Beacon:
		r.court(f.From)
	case kindOffer, kindAccept:
		r.handleHandshake(f, rival.Decode[handshake](f))
	case kindUpdates:
		for _, u := range *rival.Decode[updates](f) {
			r.learn(u)
		}
	case kindACK:
		if m := rival.Decode[ack](f); r.Return(m.route, m) {
			r.acknowledged(m)
		}
	default:
		r.handleData(f.From, rival.Decode[data](f))
	}
}

func (r *router) handleData(from rival.Addr, m *data) {
	switch {
	case m.route.After(from) != r.Self:
		r.Drop("impersonated") // a liar got what was meant for an accomplice
	case m.route.Last() == r.Self:
		r.Deliver(m.packet)
		r.Return(m.route, &ack{m.number, m.route})
	default:
		r.sendTo(m.route.After(r.Self), m)
	}
}

// Undelivered tears a link down early if its beacons have stopped as well.
func (r *router) Undelivered(f rival.Frame) {
	if state := r.radios[f.To]; state != nil && r.Now.Sub(state.heard) > doubt {
		r.lose(f.To)
	}
	if f.Kind == rival.Data {
		r.Drop("undelivered")
	}
}
