package ariadne

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/sim/mobility"
	"castor/internal/sim/protocol/rival"
)

const (
	kindRequest = rival.Control + iota
	kindReply
	kindError
	kindSolicitation
	kindVerification
)

const (
	// dsrHeader is DSR's own, and one option without its addresses.
	dsrHeader    = 8
	intervalSize = 4
	hashSize     = 10
	// signatureSize is that of HORS at 80 bits of security.
	signatureSize = 180
	// verificationSize is a signed statement that a link exists: two hashes and the signature.
	verificationSize = 2*hashSize + signatureSize
)

// interval numbers TESLA's intervals. The key of each is disclosed as it ends.
type interval uint32

// stamp says where and when a message was sent.
type stamp struct {
	place mobility.Point
	time  mono.Time
}

func (s *stamp) code(c *rival.Coder) {
	c.Place(&s.place)
	rival.Number(c, &s.time, 8)
}

type request struct {
	Security
	id       uint16
	target   rival.Addr
	route    rival.Route
	interval interval
	// leash is the last hop's stamp, and origin the initiator's.
	leash, origin stamp
	// sentAt is TIK's timestamp, less the true time at which the radio sends the frame.
	sentAt  time.Duration
	service service
}

func (*request) Kind() rival.Kind { return kindRequest }

func (m *request) Code(c *rival.Coder) {
	c.Opaque(rival.IPHeader + dsrHeader - 7) // the initiator, the id and the count are below
	rival.Number(c, &m.id, 2)
	c.Addr(&m.target)
	c.Route(&m.route)
	relays := len(m.route) - 1
	if m.usesTESLA() {
		rival.Number(c, &m.interval, intervalSize)
		c.Opaque(hashSize + relays*hashSize) // the per-hop hash, and the MAC list
	}
	if m.leashed() {
		m.leash.code(c)
		c.Opaque(signatureSize)
	}
	if m.usesTIK() {
		rival.Number(c, &m.sentAt, 8)
		c.Opaque(tikSize)
	}
	m.service.code(c)
	if m.Security == RAP {
		m.origin.code(c)
		c.Opaque(2*hashSize + relays*2*verificationSize) // the per-hop hash, a nonce, and each link both ways
	}
}

type reply struct {
	Security
	route    rival.Route
	interval interval
	// keys is how many relays have disclosed theirs.
	keys int
	qos  QoS
	// shortfall is the request's as it reached the target, whose MAC covers it.
	shortfall int
}

func (*reply) Kind() rival.Kind { return kindReply }

func (m *reply) Code(c *rival.Coder) {
	c.Opaque(rival.BareIPHeader + dsrHeader + 1)
	c.Route(&m.route)
	rival.Number(c, &m.keys, 1)
	if m.qos != BestEffort {
		rival.Number(c, &m.shortfall, 1)
	}
	relays := len(m.route) - 2
	c.Opaque(4 * (relays + 1)) // the route once more, as the reply's content
	switch {
	case m.usesTESLA():
		rival.Number(c, &m.interval, intervalSize)
		c.Opaque((relays + 1 + m.keys) * hashSize) // the MAC list, the target's MAC, and the key list
	case m.Security == RAP:
		c.Opaque((relays + 1) * signatureSize)
	}
}

type routeError struct {
	Security
	// back runs from the source to the node that could not reach lost.
	back rival.Route
	lost rival.Addr
	// interval is that of the MAC's key. The key of the one before comes with the message.
	interval interval
}

func (*routeError) Kind() rival.Kind { return kindError }

func (m *routeError) Code(c *rival.Coder) {
	c.Opaque(rival.BareIPHeader + dsrHeader + 11)
	c.Route(&m.back)
	c.Addr(&m.lost)
	switch {
	case m.usesTESLA():
		rival.Number(c, &m.interval, intervalSize)
		c.Opaque(2 * hashSize) // the MAC and the key
	case m.Security == RAP:
		c.Opaque(signatureSize)
	}
}

// detection is either of the two unicasts of RAP's secure neighbour detection.
type detection struct {
	kind      rival.Kind
	discovery rival.Serial
	leash     stamp
}

func (m *detection) Kind() rival.Kind { return m.kind }

func (m *detection) Code(c *rival.Coder) {
	c.Opaque(rival.IPHeader + verificationSize)
	c.Addr(&m.discovery.Origin)
	rival.Number(c, &m.discovery.Number, 2)
	m.leash.code(c)
}

type data struct {
	route  rival.Route
	packet rival.Packet
}

func (*data) Kind() rival.Kind { return rival.Data }

func (m *data) Code(c *rival.Coder) {
	c.Opaque(dsrHeader - 1)
	c.SourceRouted(&m.route, &m.packet)
}
