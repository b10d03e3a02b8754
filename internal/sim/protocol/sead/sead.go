// Package sead is Hu's secure distance vector protocol: DSDV-SQ without settling
// time, in which hash chains prove sequence numbers and bound metrics from below.
package sead

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/sim/protocol"
	"castor/internal/sim/protocol/chain"
	"castor/internal/sim/protocol/rival"
)

const (
	// updatePeriod is the Castor report's. Hu's is 15 s.
	updatePeriod  = 5 * time.Second
	missedUpdates = 3
	maxHeld       = 5
)

// Protocol is SEAD.
type Protocol struct {
	rival.Frames
	// Understatement is how many hops a liar takes off the metrics that it heard.
	// At zero it merely fails to add its own hop, which the hash chains cannot stop.
	Understatement int

	// keys is nil unless the protocol is Chained.
	keys *keys
}

// Start implements protocol.Protocol.
func (p Protocol) Start(now mono.Time, member protocol.Member, out protocol.Output) (protocol.Router, error) {
	n, err := rival.NewNode(now, member, out)
	r := &router{Node: n, understatement: p.Understatement, routes: map[rival.Addr]*route{}, heard: map[rival.Addr]mono.Time{}}
	n.Rules, r.prover = r, placeholder{n.Self}
	if p.keys != nil {
		r.prover = &chainProver{p.keys, n, map[seriesID]chain.Verifier{}}
	}
	n.Every(updatePeriod, r.advertiseAll)
	return n, err
}

type route struct {
	// heard is the entry as the next hop advertised it.
	heard entry
	next  rival.Addr
	// broken routes accept nothing more under their sequence number.
	broken, changed bool
	held            []rival.Packet
}

func (e *route) usable() bool { return e.next != 0 && !e.broken }

type router struct {
	*rival.Node
	prover         prover
	understatement int
	sequence       uint32
	routes         map[rival.Addr]*route
	// order holds the routes as they were made, so that a run never depends on a map's order.
	order []*route
	heard map[rival.Addr]mono.Time

	triggered  bool
	quietUntil mono.Time
}

func (r *router) route(target rival.Addr) *route {
	e := r.routes[target]
	if e == nil {
		e = new(route)
		r.routes[target], r.order = e, append(r.order, e)
	}
	return e
}

func (r *router) Originate(packet rival.Packet) {
	e := r.route(packet.Destination())
	if e.usable() {
		r.Send(e.next, &rival.Bare{Packet: packet})
		return
	}
	if e.held = append(e.held, packet); len(e.held) > maxHeld {
		r.Drop("no_route")
		e.held = e.held[1:]
	}
}

func (r *router) Receive(f rival.Frame) {
	if f.Kind == rival.Control {
		m := &update{proofLength: r.prover.length()}
		f.Read(m)
		r.handleUpdate(f.From, m)
		return
	}
	switch packet := rival.Decode[rival.Bare](f).Packet; {
	case packet.Destination() == r.Self:
		r.Deliver(packet.AsSent())
	case packet.Age():
		r.Originate(packet)
	default:
		r.Drop("ttl")
	}
}

// Undelivered breaks no link: as in Hu's simulations, only missed updates do.
func (r *router) Undelivered(rival.Frame) { r.Drop("undelivered") }
