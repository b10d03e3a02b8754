// Package ariadne is Hu's secure version of DSR, as he simulated it: a cache of
// whole routes, and none of DSR's optimisations.
package ariadne

import (
	"cmp"
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/sim/dice"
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
	// TIK adds temporal leashes to TESLA. They refuse no neighbour, whatever its clock's error.
	TIK
	// StrictTIK's leashes admit nobody but neighbours, whatever that error.
	StrictTIK
)

func (s Security) usesTESLA() bool { return s == TESLA || s == Leashes || s.usesTIK() }

func (s Security) usesTIK() bool { return s == TIK || s == StrictTIK }

func (s Security) leashed() bool { return s == Leashes || s == RAP }

// Protocol is Ariadne.
type Protocol struct {
	rival.Frames
	Security Security
	QoS      QoS
}

// Start implements protocol.Protocol.
func (p Protocol) Start(now mono.Time, member protocol.Member, out protocol.Output) (protocol.Router, error) {
	n, err := rival.NewNode(now, member, out)
	r := &router{
		Node: n, Security: p.Security, requestID: uint16(n.Dice.Uint32()),
		unproven: map[rival.Link]interval{}, lost: map[rival.Addr]mono.Time{},
	}
	n.Rules, r.searches = r, rival.NewSearches(n, r.ask)
	if p.Security.usesTIK() {
		r.clockOffset = dice.Within(n.Dice, n.Site.ClockError+1)
	}
	if p.QoS != BestEffort && err == nil {
		r.qos, r.asked = p.QoS, map[rival.Addr]mono.Time{}
		r.load, err = rival.NewLoad(n)
	}
	return n, err
}

type router struct {
	*rival.Node
	Security
	// cache has the oldest route first.
	cache []cached
	// unproven holds the errors that wait for a TESLA key.
	unproven map[rival.Link]interval

	// lost says until when a relay drops what it should pass to a neighbour, as the error is under way.
	lost map[rival.Addr]mono.Time

	requestID   uint16
	searches    *rival.Searches
	discoveries rival.Recent[rival.Serial, discovery]

	// clockOffset is how far the radio's clock is ahead of the slowest.
	clockOffset time.Duration

	qos  QoS
	load *rival.Load
	// asked holds when each target was last looked for, under QoS.
	asked map[rival.Addr]mono.Time
}

type cached struct {
	rival.Route
	found     mono.Time
	shortfall int
}

func (r *router) Originate(packet rival.Packet) {
	r.refresh(packet.Destination())
	routes := slices.DeleteFunc(slices.Clone(r.cache), func(route cached) bool { return route.Last() != packet.Destination() })
	if len(routes) == 0 {
		r.searches.Hold(packet)
		return
	}
	route := slices.MinFunc(routes, func(a, b cached) int { return cmp.Or(a.shortfall-b.shortfall, len(a.Route)-len(b.Route)) }).Route
	r.Send(route[1], &data{route, packet})
}

func (r *router) Receive(f rival.Frame) {
	switch f.Kind {
	case kindRequest:
		m := &request{Security: r.Security, service: service{qos: r.qos}}
		f.Read(m)
		r.handleRequest(m)
	case kindReply:
		m := &reply{Security: r.Security, qos: r.qos}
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
	case !waiting && slices.ContainsFunc(r.cache, func(route cached) bool { return route.Uses(link) }):
		r.unproven[link] = m.interval
	}
}

func (r *router) forget(link rival.Link) {
	delete(r.unproven, link)
	r.cache = slices.DeleteFunc(r.cache, func(route cached) bool { return route.Uses(link) })
}
