package wire

import (
	"encoding/binary"
	"math"
	"time"

	"castor/internal/trust/identity"
)

// The messages by which neighbours with FeatureOrders share the authority's latest order.
const (
	TypeOrderSummary MessageType = 30
	TypeOrder        MessageType = 31
	TypePageRequest  MessageType = 32
	TypePage         MessageType = 33
)

// Bounds of an order.
const (
	MaxMoves = 64
	// MaxDelay is the most that a countdown's two bytes hold.
	MaxDelay = math.MaxUint16 * countdownUnit
	// MaxPageSize holds the largest grant, and fits one frame on most links.
	MaxPageSize = 1200

	orderVersion  = 1
	countdownUnit = 10 * time.Millisecond
)

type (
	// OrderID is the start of the hash of a whole order. It is zero for none.
	OrderID [8]byte
	// PageHash is the SHA-256 of a page. It is zero for none.
	PageHash [32]byte
	// Channel is the number of a Wi-Fi channel.
	Channel uint8
)

// Move sends the radios that are set to one channel to another.
type Move struct{ From, To Channel }

// Order is all that a mesh's authority has decided. It replaces every earlier one.
type Order struct {
	Serial uint64
	// Uses names the keys under which nodes send, and whose authority signs the order.
	// Accepts names others that they accept, or is zero.
	Uses, Accepts identity.KeysID
	// Anchor is the mesh's fixed anchor, or zero.
	Anchor identity.Anchor
	// FirstPage starts the grants of the keys in Accepts, if those are new.
	FirstPage PageHash
	// Delay is how long after the order the radios move. Moves has the latest first.
	Delay     time.Duration
	Moves     []Move
	Signature identity.Signature
}

// AppendSigned encodes what the signature covers.
func (o *Order) AppendSigned(b []byte) []byte {
	b = binary.BigEndian.AppendUint64(append(b, orderVersion), o.Serial)
	b = append(append(append(append(b, o.Uses[:]...), o.Accepts[:]...), o.Anchor[:]...), o.FirstPage[:]...)
	b = append(appendCountdown(b, o.Delay), uint8(len(o.Moves)))
	for _, m := range o.Moves {
		b = append(b, byte(m.From), byte(m.To))
	}
	return b
}

// Append encodes the order.
func (o *Order) Append(b []byte) []byte { return append(o.AppendSigned(b), o.Signature[:]...) }

// ParseOrder reads an order, and does not verify it.
func ParseOrder(b []byte) (o Order, err error) {
	r := reader{rest: b}
	version := r.uint8()
	o.Serial = r.uint64()
	for _, field := range [][]byte{o.Uses[:], o.Accepts[:], o.Anchor[:], o.FirstPage[:]} {
		copy(field, r.take(len(field)))
	}
	o.Delay = r.countdown()
	for range r.uint8() {
		o.Moves = append(o.Moves, Move{Channel(r.uint8()), Channel(r.uint8())})
	}
	copy(o.Signature[:], r.take(len(o.Signature)))
	if version != orderVersion || len(r.rest) > 0 || len(o.Moves) > MaxMoves {
		return o, ErrMalformed
	}
	return o, r.err()
}

func appendCountdown(b []byte, d time.Duration) []byte {
	return binary.BigEndian.AppendUint16(b, uint16(min(max(d, 0), MaxDelay)/countdownUnit))
}

func (r *reader) countdown() time.Duration { return time.Duration(r.uint16()) * countdownUnit }

// OrderNotice hands an order to a neighbour.
type OrderNotice struct {
	// Left is what its sender has left of the order's delay. Nothing vouches for it.
	Left  time.Duration
	Order Order
}

// Append encodes the notice as a message.
func (n OrderNotice) Append(b []byte) []byte {
	return endMessage(n.Order.Append(appendCountdown(beginMessage(b, TypeOrder), n.Left)), len(b), 0)
}

// ParseOrderNotice reads a notice, and does not verify its order.
func ParseOrderNotice(m Message) (n OrderNotice, err error) {
	r := m.reader()
	n.Left = r.countdown()
	n.Order, err = ParseOrder(r.rest)
	return n, err
}

// OrderSummary tells a neighbour which order its sender follows.
type OrderSummary struct {
	// Asks is set if the sender wants the neighbour's summary, and Whole if it has all the order's pages.
	Asks, Whole bool
	Order       OrderID
	// Pages is how many of those it has.
	Pages uint16
	// Left is as in an OrderNotice.
	Left time.Duration
}

const (
	summaryAsks  = 1 << 0
	summaryWhole = 1 << 1
)

// Append encodes the summary as a message.
func (s OrderSummary) Append(b []byte) []byte {
	var flags byte
	if s.Asks {
		flags |= summaryAsks
	}
	if s.Whole {
		flags |= summaryWhole
	}
	head := append(append(beginMessage(b, TypeOrderSummary), flags), s.Order[:]...)
	return endMessage(appendCountdown(binary.BigEndian.AppendUint16(head, s.Pages), s.Left), len(b), 0)
}

// ParseOrderSummary reads a summary, and ignores what follows it.
func ParseOrderSummary(m Message) (s OrderSummary, err error) {
	r := m.reader()
	flags := r.uint8()
	s.Asks, s.Whole = flags&summaryAsks != 0, flags&summaryWhole != 0
	copy(s.Order[:], r.take(len(s.Order)))
	s.Pages, s.Left = r.uint16(), r.countdown()
	return s, r.err()
}

// PageRequest asks for the next few pages of an order.
type PageRequest struct {
	Order OrderID
	// First counts from 0.
	First uint16
}

// Append encodes the request as a message.
func (q PageRequest) Append(b []byte) []byte {
	return endMessage(binary.BigEndian.AppendUint16(append(beginMessage(b, TypePageRequest), q.Order[:]...), q.First), len(b), 0)
}

// ParsePageRequest reads a request, and ignores what follows it.
func ParsePageRequest(m Message) (q PageRequest, err error) {
	r := m.reader()
	copy(q.Order[:], r.take(len(q.Order)))
	q.First = r.uint16()
	return q, r.err()
}

// Grant gives one node a mesh's new keys.
type Grant struct {
	Node identity.ID
	// Claims stands for the node's name and addresses, which stay as they are.
	Claims identity.ClaimsDigest
	// Sealed is for that node alone.
	Sealed []byte
}

// Size returns the room that the grant takes in a page.
func (g Grant) Size() int { return len(g.Node) + len(g.Claims) + 2 + len(g.Sealed) }

// Page holds some of an order's grants. Each page has the hash of the next, so the order's signature vouches for all.
type Page struct {
	Next   PageHash
	Grants []Grant
}

// Append encodes the page.
func (p Page) Append(b []byte) []byte {
	b = append(b, p.Next[:]...)
	for _, g := range p.Grants {
		b = append(append(b, g.Node[:]...), g.Claims[:]...)
		b = append(binary.BigEndian.AppendUint16(b, uint16(len(g.Sealed))), g.Sealed...)
	}
	return b
}

// ParsePage reads a page. Its grants point into b.
func ParsePage(b []byte) (p Page, err error) {
	r := reader{rest: b}
	copy(p.Next[:], r.take(len(p.Next)))
	for len(r.rest) > 0 && !r.short {
		var g Grant
		copy(g.Node[:], r.take(len(g.Node)))
		copy(g.Claims[:], r.take(len(g.Claims)))
		g.Sealed = r.take(int(r.uint16()))
		p.Grants = append(p.Grants, g)
	}
	if len(b) > MaxPageSize {
		return p, ErrMalformed
	}
	return p, r.err()
}

// AppendPageMessage encodes an encoded page as a message.
func AppendPageMessage(b, page []byte) []byte {
	return endMessage(append(beginMessage(b, TypePage), page...), len(b), 0)
}

// PageOf returns the encoded page in a message.
func PageOf(m Message) []byte { return m[MessageHeaderSize:] }
