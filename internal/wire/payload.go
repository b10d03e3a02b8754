package wire

import (
	"encoding/binary"
	"iter"
	"net/netip"
)

// PayloadKind is the first byte of a PKT's payload.
type PayloadKind uint8

// The kinds of payload.
const (
	PayloadIP       PayloadKind = 1 // an encrypted IP packet
	PayloadProbe    PayloadKind = 2 // encrypted too, and wants only its ACK
	PayloadInit     PayloadKind = 3 // the session handshake's two messages
	PayloadResponse PayloadKind = 4
	PayloadLookup   PayloadKind = 5 // an announcement
	// PayloadPresence is an announcement that only makes its source known, so that relays rank it.
	PayloadPresence PayloadKind = 17
)

// SessionID is the initiator's random name for a session.
type SessionID uint32

// EnvelopeSize is the size of an encoded Envelope.
const EnvelopeSize = 1 + 4 + 4

// Envelope starts every payload between two nodes.
type Envelope struct {
	Kind    PayloadKind
	Session SessionID
	// Number counts a session's packets. A retransmission keeps its number. It
	// is zero in a handshake.
	Number uint32
}

// Append encodes the envelope.
func (e Envelope) Append(b []byte) []byte {
	b = binary.BigEndian.AppendUint32(append(b, byte(e.Kind)), uint32(e.Session))
	return binary.BigEndian.AppendUint32(b, e.Number)
}

// ParseEnvelope splits a payload into its envelope and its content. A hidden one has no number yet.
func ParseEnvelope(payload []byte) (Envelope, []byte, error) {
	r := reader{rest: payload}
	e := Envelope{Kind: PayloadKind(r.uint8()), Session: SessionID(r.uint32())}
	if e.Kind != PayloadHidden {
		e.Number = r.uint32()
	}
	return e, r.rest, r.err()
}

// Target is what a lookup asks for: an address or, if that is unset, a name.
type Target struct {
	Addr netip.Addr
	Name string
}

const (
	targetAddr = 1
	targetName = 2
)

// Append encodes the target.
func (t Target) Append(b []byte) []byte {
	if t.Addr.IsValid() {
		return append(append(b, targetAddr, uint8(t.Addr.BitLen()/8)), t.Addr.AsSlice()...)
	}
	return append(append(b, targetName, uint8(len(t.Name))), t.Name...)
}

// LookupAsks reports whether a payload is a lookup for the name or for an address that is owned.
func LookupAsks(payload []byte, name string, owns func(netip.Addr) bool) bool {
	for kind, value := range lookupTargets(payload) {
		addr, isAddr := netip.AddrFromSlice(value)
		if kind == targetAddr && isAddr && owns(addr) || kind == targetName && string(value) == name {
			return true
		}
	}
	return false
}

// LookupSize returns how many targets a lookup has, those of unknown types included.
func LookupSize(payload []byte) (count int) {
	for range lookupTargets(payload) {
		count++
	}
	return count
}

// lookupTargets yields each target's type and value. A lookup is its kind, then targets.
func lookupTargets(payload []byte) iter.Seq2[uint8, []byte] {
	return func(yield func(uint8, []byte) bool) {
		r := reader{rest: payload}
		if PayloadKind(r.uint8()) != PayloadLookup {
			return
		}
		for len(r.rest) > 0 {
			if kind, value := r.uint8(), r.take(int(r.uint8())); r.short || !yield(kind, value) {
				return
			}
		}
	}
}
