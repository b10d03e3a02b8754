package wire

import "castor/internal/trust/identity"

const (
	// PayloadRollCall is an announcement that asks every node to say that it is there.
	PayloadRollCall PayloadKind = 9
	// TypePresent answers a roll call, and goes back link by link the way that the roll call came.
	TypePresent MessageType = 9
)

// RollCall names a roll call: its caller's ID, and the caller's random nonce.
type RollCall struct {
	Caller identity.ID
	Nonce  [8]byte
}

// Append encodes the roll call.
func (c RollCall) Append(b []byte) []byte { return append(append(b, c.Caller[:]...), c.Nonce[:]...) }

// Present is one node's answer.
type Present struct {
	Call        RollCall
	Signature   identity.Signature
	Certificate []byte
}

// AppendSigned encodes what the signature covers. That includes the certificate,
// as with a shared secret a relay could sign another for the same key.
func (p Present) AppendSigned(b []byte) []byte { return append(p.Call.Append(b), p.Certificate...) }

// Append encodes the answer as a message.
func (p Present) Append(b []byte) []byte {
	return endMessage(append(append(p.Call.Append(beginMessage(b, TypePresent)), p.Signature[:]...), p.Certificate...), len(b), 0)
}

// ParsePresent reads an answer, and does not verify it.
func ParsePresent(m Message) (p Present, err error) {
	r := m.reader()
	p.Call, p.Signature = r.rollCall(), r.signature()
	if p.Certificate = r.rest; len(p.Certificate) > identity.MaxCertificateSize {
		return p, ErrMalformed
	}
	return p, r.err()
}
