package wire

import (
	"crypto/sha256"
	"slices"
)

// TypeOfferList tells a new neighbour which offers have lately reached the sender.
const TypeOfferList MessageType = 20

// OfferDigest stands for one gateway's offer.
type OfferDigest [8]byte

// DigestOffer returns the digest of an offer that bears a certificate.
func DigestOffer(certificate []byte, serving Serving) OfferDigest {
	sum := sha256.Sum256(append(serving.Append(nil), certificate...))
	return OfferDigest(sum[:])
}

// AppendOfferList appends an offer list.
func AppendOfferList(b []byte, offers []OfferDigest) []byte {
	start := len(b)
	b = beginMessage(b, TypeOfferList)
	for _, digest := range offers {
		b = append(b, digest[:]...)
	}
	return endMessage(b, start, 0)
}

// ParseOfferList returns the digests of an offer list.
func ParseOfferList(m Message) ([]OfferDigest, error) {
	body := m[MessageHeaderSize:]
	if len(body)%len(OfferDigest{}) != 0 {
		return nil, ErrMalformed
	}
	var offers []OfferDigest
	for digest := range slices.Chunk(body, len(OfferDigest{})) {
		offers = append(offers, OfferDigest(digest))
	}
	return offers, nil
}
