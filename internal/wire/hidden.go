package wire

import "encoding/binary"

// PayloadHidden is a sealed payload whose true kind and number are under the seal too,
// so that a relay can't tell a first try from a probe or a retransmission.
const PayloadHidden PayloadKind = 16

// A hidden payload shows its kind and session, and its plaintext starts with the rest of the envelope.
const (
	HiddenOuterSize = 1 + 4
	HiddenInnerSize = 1 + 4
)

// AppendOuter encodes the part of a hidden envelope that stays in the clear.
func (e Envelope) AppendOuter(b []byte) []byte {
	return binary.BigEndian.AppendUint32(append(b, byte(PayloadHidden)), uint32(e.Session))
}

// AppendInner encodes the part of a hidden envelope that is sealed.
func (e Envelope) AppendInner(b []byte) []byte {
	return binary.BigEndian.AppendUint32(append(b, byte(e.Kind)), e.Number)
}

// Reveal completes a hidden envelope from its plaintext, and returns the content.
func (e *Envelope) Reveal(plaintext []byte) ([]byte, error) {
	r := reader{rest: plaintext}
	e.Kind, e.Number = PayloadKind(r.uint8()), r.uint32()
	return r.rest, r.err()
}
