// Package oracle is the yardstick: plain IP on the routes of least airtime. It is told every
// node's place and every attacker, and sends nothing but the packets themselves.
package oracle

import (
	"errors"

	"castor/internal/base/mono"
	"castor/internal/sim/network"
	"castor/internal/sim/protocol"
	"castor/internal/sim/protocol/rival"
)

// Protocol must be put on a network before it can start.
type Protocol struct {
	rival.Frames
	routes *routes
}

// On implements network.Privileged.
func (p Protocol) On(n *network.Network) protocol.Protocol {
	p.routes = &routes{Network: n}
	return p
}

// Start implements protocol.Protocol.
func (p Protocol) Start(now mono.Time, member protocol.Member, out protocol.Output) (protocol.Router, error) {
	if p.routes == nil {
		return nil, errors.New("the oracle has been shown no network")
	}
	n, err := rival.NewNode(now, member, out)
	n.Rules = &router{n, p.routes}
	return n, err
}

type router struct {
	*rival.Node
	routes *routes
}

func (r *router) Originate(packet rival.Packet) { r.forward(packet) }

func (r *router) Receive(f rival.Frame) {
	switch packet := rival.Decode[rival.Bare](f).Packet; {
	case packet.Destination() == r.Self:
		r.Deliver(packet.AsSent())
	case packet.Age():
		r.forward(packet)
	default:
		r.Drop("ttl")
	}
}

func (r *router) Undelivered(rival.Frame) { r.Drop("link_failed") }

func (r *router) forward(packet rival.Packet) {
	way := r.routes.way(network.NumberOf(r.Self.IP()), network.NumberOf(packet.Destination().IP()))
	if !way.found {
		r.Drop("no_route")
		return
	}
	// With two radios a route's links take turns, so that a relay receives and sends at once.
	// They are counted from the same end both ways, or answers would be hidden from what they answer.
	position := packet.Hops()
	if packet.Destination() < packet.Source() {
		position = way.hops - 1
	}
	port := protocol.Radio + protocol.Port(position%r.routes.Scenario.Radio.Count)
	r.SendOn(port, rival.AddrOf(r.routes.Hosts[way.next].Address), &rival.Bare{Packet: packet})
}
