// Package aodv is AODV as in RFC 3561, with its expanding ring search and local
// repair. Broken links are reported by the radio, so there are no hellos.
package aodv

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/sim/protocol"
	"castor/internal/sim/protocol/rival"
)

// The RFC's defaults.
const (
	activeRouteTimeout = 3 * time.Second
	myRouteTimeout     = 2 * activeRouteTimeout
	nodeTraversalTime  = 40 * time.Millisecond
	netDiameter        = 35
	netTraversalTime   = 2 * nodeTraversalTime * netDiameter
	requestRetries     = 2
	timeoutBuffer      = 2
	ttlStart           = 1
	ttlIncrement       = 2
	ttlThreshold       = 7
	localAddTTL        = 2
	maxRepairTTL       = 3 * netDiameter / 10
)

// Protocol is AODV.
type Protocol struct{ rival.Frames }

// Start implements protocol.Protocol.
func (Protocol) Start(now mono.Time, member protocol.Member, out protocol.Output) (protocol.Router, error) {
	n, err := rival.NewNode(now, member, out)
	r := &router{Node: n, routes: map[rival.Addr]*route{}, sequence: 1, requestID: n.Dice.Uint32()}
	n.Rules, r.searches = r, rival.NewSearches(n, r.ask)
	return n, err
}

type router struct {
	*rival.Node
	routes    map[rival.Addr]*route
	sequence  sequence
	requestID uint32
	seen      rival.Seen
	searches  *rival.Searches
}

func (r *router) Originate(packet rival.Packet) { r.forward(packet) }

func (r *router) Receive(f rival.Frame) {
	switch f.Kind {
	case kindRequest:
		r.handleRequest(f.From, rival.Decode[request](f))
	case kindReply:
		r.handleReply(f.From, rival.Decode[reply](f))
	case kindError:
		r.handleError(f.From, rival.Decode[routeError](f))
	default:
		r.handleData(f.From, rival.Decode[rival.Bare](f).Packet)
	}
}

func (r *router) handleData(from rival.Addr, packet rival.Packet) {
	r.extend(from)
	r.extend(packet.Source())
	switch target := packet.Destination(); {
	case target == r.Self:
		r.Deliver(packet.AsSent())
	case packet.Age():
		r.entry(target).shared = true
		r.forward(packet)
	default:
		r.Drop("ttl")
	}
}

func (r *router) forward(packet rival.Packet) {
	target := packet.Destination()
	switch e := r.active(target); {
	case e != nil:
		r.extend(target)
		r.extend(e.next)
		r.Send(e.next, &rival.Bare{Packet: packet})
	case packet.Source() == r.Self || r.searches.Running(target):
		r.searches.Hold(packet)
	default:
		r.Drop("no_route")
		r.report(target)
	}
}
