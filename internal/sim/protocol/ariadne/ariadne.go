// Package ariadne is Hu's secure version of DSR, as he simulated it: a cache of
// whole routes, and none of DSR's optimisations.
package ariadne

import (
	"cmp"
	"slices"

	"castor/internal/base/mono"
	"castor/internal/sim/protocol"
	"castor/internal/sim/protocol/rival"
)

const cacheSize = 32

// Security says how routing messages are protected.
type Security int

// The variants that Hu compares.
const (
	// None leaves unoptimised DSR, the yardstick for what Ariadne's security costs.
	None Security = iota
	TESLA
	// Leashes adds geographic packet leashes to TESLA.
	Leashes
	// RAP is rushing attack prevention. It has leashes, and signatures in place of TESLA.
	RAP
)

func (s Security) usesTESLA() bool { return s == TESLA || s == Leashes }

func (s Security) leashed() bool { return s == Leashes || s == RAP }

// Protocol is Ariadne.
type Protocol struct {
	rival.Frames
	Security Security
}

// Start implements protocol.Protocol.
func (p Protocol) Start(now mono.Time, member protocol.Member, out protocol.Output) (protocol.Router, error) {
	n, err := rival.NewNode(now, member, out)
	r := &router{
		Node: n, Security: p.Security, requestID: uint16(n.Dice.Uint32()),
		unproven: map[rival.Link]interval{}, lost: map[rival.Addr]mono.Time{},
	}
	n.Rules, r.searches = r, rival.NewSearches(n, r.ask)
	return n, err
}

type router struct {
	*rival.Node
	Security
	// cache has the oldest route first.
	cache []rival.Route
	// unproven holds the errors that wait for a TESLA key.
	unproven map[rival.Link]interval

	// lost says until when a relay drops what it should pass to a neighbour, as the error is under way.
	lost map[rival.Addr]mono.Time

	requestID   uint16
	searches    *rival.Searches
	discoveries rival.Recent[rival.Serial, discovery]
}

func (r *router) Originate(packet rival.Packet) {
	routes := slices.DeleteFunc(slices.Clone(r.cache), func(route rival.Route) bool { return route.Last() != packet.Destination() })
	if len(routes) == 0 {
		r.searches.Hold(packet)
		return
	}
	route := slices.MinFunc(routes, func(a, b rival.Route) int { return cmp.Compare(len(a), len(b)) })
	r.Send(route[1], &data{route, packet})
}

func (r *router) Receive(f rival.Frame) {
	switch f.Kind {
	case kindRequest:
		m := &request{Security: r.Security}
		f.Read(m)
		r.handleRequest(m)
	case kindReply:
		m := &reply{Security: r.Security}
		f.Read(m)
		r.handleReply(m)
	case kindError:
		m := &routeError{Security: r.Security}
		f.Read(m)
		r.handleError(m)
	case kindSolicitation, kindVerification:
		r.handleDetection(f, rival.Decode[detection](f))
	default:
		r.handleData(rival.Decode[data](f))
	}
}

func (r *router) handleData(m *data) {
	switch {
	case m.route.Last() == r.Self:
		r.Deliver(m.packet)
	case r.Now < r.lost[m.route.After(r.Self)]:
		r.Drop("undelivered")
	default:
		r.Send(m.route.After(r.Self), m)
	}
}

func (r *router) Undelivered(f rival.Frame) {
	r.forget(rival.Between(r.Self, f.To))
	if f.Kind != rival.Data {
		return
	}
	m := rival.Decode[data](f)
	back := m.route.UpTo(r.Self)
	if len(back) == 1 {
		r.Originate(m.packet)
		return
	}
	r.Drop("undelivered")
	r.report(back, f.To)
	if r.usesTESLA() {
		r.lost[f.To] = intervalAt(r.Now).end()
		// The source could ask for the key. Repeating the error brings it as soon.
		r.After(intervalAt(r.Now).end().Sub(r.Now)+r.Jitter(rival.Jitter), func() { r.report(back, f.To) })
	}
}

func (r *router) report(back rival.Route, lost rival.Addr) {
	r.Return(back, &routeError{r.Security, back, lost, intervalAt(r.Now)})
}

// handleError believes an error under TESLA only when a later one brings its key.
func (r *router) handleError(m *routeError) {
	r.Return(m.back, m)
	link := rival.Between(m.back.Last(), m.lost)
	switch awaited, waiting := r.unproven[link]; {
	case !r.usesTESLA() || waiting && m.interval > awaited:
		r.forget(link)
	case !waiting && slices.ContainsFunc(r.cache, func(route rival.Route) bool { return route.Uses(link) }):
		r.unproven[link] = m.interval
	}
}

func (r *router) forget(link rival.Link) {
	delete(r.unproven, link)
	r.cache = slices.DeleteFunc(r.cache, func(route rival.Route) bool { return route.Uses(link) })
}
