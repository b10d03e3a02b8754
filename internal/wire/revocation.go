package wire

import (
	"encoding/binary"

	"castor/internal/trust/identity"
)

// The messages by which neighbours share revocations.
const (
	TypeRevocationSummary MessageType = 7
	TypeRevocation        MessageType = 8
)

// RevocationDigests has a digest for each sixteenth of the revocations.
type RevocationDigests [16]uint64

// RevocationPart returns the sixteenth that a revocation is in, and what it adds
// to that digest by exclusive or. Both come from the signature, which the holder
// of a key can't foresee, and so can't make two revocations cancel.
func RevocationPart(r identity.Revocation) (part int, digest uint64) {
	signature := r.Signature()
	return int(signature[0] & 0x0f), binary.BigEndian.Uint64(signature[1:])
}

// RevocationSummary tells a neighbour which revocations its sender has.
type RevocationSummary struct {
	// Asks is set if the sender wants the neighbour's summary.
	Asks    bool
	Digests RevocationDigests
}

// Append encodes the summary as a message.
func (s RevocationSummary) Append(b []byte) []byte {
	start, flags := len(b), byte(0)
	if s.Asks {
		flags = 1
	}
	b = append(beginMessage(b, TypeRevocationSummary), flags)
	for _, digest := range s.Digests {
		b = binary.BigEndian.AppendUint64(b, digest)
	}
	return endMessage(b, start, 0)
}

// ParseRevocationSummary reads a summary, and ignores what follows it.
func ParseRevocationSummary(m Message) (RevocationSummary, error) {
	r := m.reader()
	s := RevocationSummary{Asks: r.uint8()&1 != 0}
	for i := range s.Digests {
		s.Digests[i] = r.uint64()
	}
	return s, r.err()
}

// AppendRevocation encodes a revocation as a message.
func AppendRevocation(b []byte, r identity.Revocation) []byte {
	return endMessage(append(beginMessage(b, TypeRevocation), r[:]...), len(b), 0)
}

// ParseRevocation reads a revocation, and does not verify it.
func ParseRevocation(m Message) (r identity.Revocation, err error) {
	if len(m) != MessageHeaderSize+len(r) {
		return r, ErrMalformed
	}
	return identity.Revocation(m[MessageHeaderSize:]), nil
}
