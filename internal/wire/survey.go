package wire

import (
	"encoding/binary"
	"math"
	"time"

	"castor/internal/trust/identity"
)

// The messages of surveys and traces. They need FeatureSurveys.
const (
	// TypeCall asks a neighbour to take part.
	TypeCall MessageType = 23
	// TypeFinding carries a Finding one link toward the caller.
	TypeFinding MessageType = 24
	// TypeTally acknowledges a call, and the findings that have arrived.
	TypeTally MessageType = 25
	// TypeEcho times a link that a trace crosses.
	TypeEcho MessageType = 26
)

// Way is what a node's way to the caller costs, in microseconds.
type Way uint32

const (
	// NoWay is stated by a node that takes no findings.
	NoWay Way = math.MaxUint32
	// ReleasedWay is the least of a way through a relay that knows only roll calls.
	ReleasedWay Way = 1 << 31
)

// Plus adds a link to a way. It never becomes NoWay, and always grows until just below that.
func (w Way) Plus(cost time.Duration) Way {
	return Way(min(int64(w)+max(cost.Microseconds(), 1), int64(NoWay-1)))
}

// Call is a member's signed request for reports.
type Call struct {
	ID    RollCall
	Stamp Seq
	// Flow is the one to trace. It is zero in a survey of the whole mesh.
	Flow        FlowID
	Signature   identity.Signature
	Certificate []byte
	// Way is the sender's, and is not signed.
	Way Way
}

// Traces reports whether the call follows one flow.
func (c *Call) Traces() bool { return c.Flow != FlowID{} }

func (c *Call) appendSubject(b []byte) []byte {
	return append(appendUint48(c.ID.Append(b), uint64(c.Stamp)), c.Flow[:]...)
}

// AppendSigned encodes what the signature covers.
func (c *Call) AppendSigned(b []byte) []byte { return append(c.appendSubject(b), c.Certificate...) }

// Append encodes the call as a message.
func (c *Call) Append(b []byte) []byte {
	start := len(b)
	b = append(c.appendSubject(beginMessage(b, TypeCall)), c.Signature[:]...)
	return endMessage(appendCertificate(binary.BigEndian.AppendUint32(b, uint32(c.Way)), c.Certificate), start, 0)
}

// ParseCall reads a call, and does not verify it. Later bytes are ignored.
func ParseCall(m Message) (Call, error) {
	r := m.reader()
	c := Call{ID: r.rollCall(), Stamp: Seq(r.uint48()), Flow: FlowID(r.hash()), Signature: r.signature(), Way: Way(r.uint32())}
	c.Certificate = r.certificate()
	return c, r.err()
}

// AppendRollCall encodes the payload of a roll call that stands for a survey's call.
func (c *Call) AppendRollCall(b []byte) []byte {
	b = append(append(b, byte(PayloadRollCall)), c.ID.Nonce[:]...)
	return append(appendUint48(b, uint64(c.Stamp)), c.Signature[:]...)
}

// ParseRollCall reads the announcement of a source. Only the call's ID is set, unless it stands for a survey.
func ParseRollCall(source *identity.Certificate, payload []byte) (c Call, survey bool, err error) {
	r := reader{rest: payload}
	kind := PayloadKind(r.uint8())
	c.ID.Caller = source.ID
	if copy(c.ID.Nonce[:], r.take(len(c.ID.Nonce))); r.short || kind != PayloadRollCall {
		return c, false, ErrMalformed
	}
	if stamp, signature := Seq(r.uint48()), r.signature(); !r.short {
		c.Stamp, c.Signature, c.Certificate = stamp, signature, source.Bytes()
	}
	return c, !r.short, nil
}

// MaxFindings bounds the findings that a node passes on for one call, and so their numbers.
const MaxFindings = 1024

// NumberedFinding is a finding on one link.
type NumberedFinding struct {
	Call RollCall
	// Number counts the findings that the sender has passed on for the call, from 0.
	Number  uint16
	Finding Finding
}

// Append encodes the finding as a message.
func (f NumberedFinding) Append(b []byte) []byte {
	start := len(b)
	b = binary.BigEndian.AppendUint16(f.Call.Append(beginMessage(b, TypeFinding)), f.Number)
	return endMessage(append(b, f.Finding...), start, 0)
}

// ParseNumberedFinding reads a finding's message.
func ParseNumberedFinding(m Message) (NumberedFinding, error) {
	r := m.reader()
	f := NumberedFinding{Call: r.rollCall(), Number: r.uint16()}
	if f.Finding = r.rest; f.Number >= MaxFindings || len(f.Finding) == 0 {
		return f, ErrMalformed
	}
	return f, r.err()
}

// Numbers is a set of findings' numbers. Number i is bit i mod 8, from the lowest, of byte i / 8.
type Numbers []byte

// Has reports whether a number is in the set.
func (s Numbers) Has(number uint16) bool {
	return int(number/8) < len(s) && s[number/8]>>(number%8)&1 != 0
}

// With adds a number.
func (s Numbers) With(number uint16) Numbers {
	for int(number/8) >= len(s) {
		s = append(s, 0)
	}
	s[number/8] |= 1 << (number % 8)
	return s
}

// Tally says that its sender has a call, and which of the receiver's findings.
type Tally struct {
	Call RollCall
	// Declined is set if the sender takes no part, as there have been too many calls.
	Declined bool
	Way      Way
	Arrived  Numbers
}

// Append encodes the tally as a message.
func (t Tally) Append(b []byte) []byte {
	start := len(b)
	b = append(t.Call.Append(beginMessage(b, TypeTally)), packFlags(t.Declined))
	return endMessage(append(binary.BigEndian.AppendUint32(b, uint32(t.Way)), t.Arrived...), start, 0)
}

// ParseTally reads a tally.
func ParseTally(m Message) (Tally, error) {
	r := m.reader()
	t := Tally{Call: r.rollCall()}
	unpackFlags(r.uint8(), &t.Declined)
	t.Way = Way(r.uint32())
	t.Arrived = r.rest
	return t, r.err()
}

// Echo is a request that a neighbour returns at once, or its reply.
type Echo struct {
	Call   RollCall
	Reply  bool
	Number uint8
}

// Append encodes the echo as a message.
func (e Echo) Append(b []byte) []byte {
	return endMessage(append(e.Call.Append(beginMessage(b, TypeEcho)), packFlags(e.Reply), e.Number), len(b), 0)
}

// ParseEcho reads an echo. Later bytes are ignored.
func ParseEcho(m Message) (Echo, error) {
	r := m.reader()
	e := Echo{Call: r.rollCall()}
	unpackFlags(r.uint8(), &e.Reply)
	e.Number = r.uint8()
	return e, r.err()
}

func (r *reader) rollCall() (c RollCall) {
	copy(c.Caller[:], r.take(len(c.Caller)))
	copy(c.Nonce[:], r.take(len(c.Nonce)))
	return c
}

func (r *reader) signature() identity.Signature {
	return identity.Signature(r.take(len(identity.Signature{})))
}

// certificate takes one that follows its length.
func (r *reader) certificate() []byte {
	return r.atMost(int(r.uint16()), identity.MaxCertificateSize)
}

// atMost takes a field whose length has a bound.
func (r *reader) atMost(length, bound int) []byte {
	r.short = r.short || length > bound
	return r.take(length)
}

func appendCertificate(b, certificate []byte) []byte {
	return append(binary.BigEndian.AppendUint16(b, uint16(len(certificate))), certificate...)
}

// packFlags puts the first flag in the lowest bit.
func packFlags(flags ...bool) (packed uint8) {
	for bit, set := range flags {
		if set {
			packed |= 1 << bit
		}
	}
	return packed
}

func unpackFlags(packed uint8, flags ...*bool) {
	for bit, flag := range flags {
		*flag = packed>>bit&1 != 0
	}
}
