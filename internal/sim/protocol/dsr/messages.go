package dsr

import "castor/internal/sim/protocol/rival"

// Data without any header is a rival.Bare, and follows its ends' default flow.
const (
	kindRouted = rival.Data + 1 + iota
	kindSalvaged
	kindEstablish
)

const (
	kindRequest = rival.Control + iota
	kindReply
	kindError
	kindFlowUnknown
	kindWarning
	kindStrongRequest
)

// The sizes of DSR's header and options, without the addresses that they list.
const (
	optionsHeader     = 4
	sourceRouteOption = 4
	requestOption     = 8
	replyOption       = 3
	errorOption       = 16
	flowHeader        = 4
	timeoutOption     = 4
)

// data is a packet with a source route.
type data struct {
	kind rival.Kind
	// flow is the number of the flow that it establishes, or how often it was salvaged.
	flow, salvaged int
	route          rival.Route
	packet         rival.Packet
}

func (m *data) Kind() rival.Kind { return m.kind }

func (m *data) Code(c *rival.Coder) {
	switch m.kind {
	case kindSalvaged:
		// The route starts at the salvager. Its last address is the IP header's.
		c.Opaque(optionsHeader + sourceRouteOption - 2)
		rival.Number(c, &m.salvaged, 1)
		relays := m.route[:max(len(m.route)-1, 0)]
		c.Route(&relays)
		c.Packet(&m.packet)
		m.route = relays.With(m.packet.Destination())
		return
	case kindEstablish:
		c.Opaque(flowHeader + timeoutOption - 2)
		rival.Number(c, &m.flow, 2)
	default:
	}
	c.Opaque(optionsHeader + sourceRouteOption - 1)
	c.SourceRouted(&m.route, &m.packet)
}

type request struct {
	id     uint16
	ttl    int
	target rival.Addr
	route  rival.Route
	// broken repeats the initiator's latest error, so that no cache answers with that link.
	broken []rival.Link
}

func (*request) Kind() rival.Kind { return kindRequest }

func (m *request) Code(c *rival.Coder) {
	c.Opaque(rival.IPHeader + optionsHeader + requestOption - 13) // all but the fields below
	rival.Number(c, &m.id, 2)
	rival.Number(c, &m.ttl, 1)
	c.Addr(&m.target)
	c.Route(&m.route)
	rival.List(c, &m.broken, func(l *rival.Link) {
		c.Opaque(errorOption - 8)
		c.Addr(&l.A, &l.B)
	})
}

// returning is the header of a message that travels back along a route to its source.
type returning struct{ back rival.Route }

func (m *returning) code(c *rival.Coder) {
	c.Opaque(rival.BareIPHeader + optionsHeader + sourceRouteOption - 1)
	c.Route(&m.back)
}

type reply struct {
	returning
	// onward is the route found, without the initiator.
	onward rival.Route
}

func (*reply) Kind() rival.Kind { return kindReply }

func (m *reply) Code(c *rival.Coder) {
	m.code(c)
	c.Opaque(replyOption - 1)
	c.Route(&m.onward)
}

func (m *reply) route() rival.Route { return m.back[:1].With(m.onward...) }

type routeError struct {
	returning
	link rival.Link
}

func (*routeError) Kind() rival.Kind { return kindError }

func (m *routeError) Code(c *rival.Coder) {
	m.code(c)
	c.Opaque(errorOption - 8)
	c.Addr(&m.link.A, &m.link.B)
}

type flowUnknown struct {
	returning
	target rival.Addr
}

func (*flowUnknown) Kind() rival.Kind { return kindFlowUnknown }

func (m *flowUnknown) Code(c *rival.Coder) {
	m.code(c)
	c.Opaque(errorOption - 4)
	c.Addr(&m.target)
}
