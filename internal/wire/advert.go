package wire

import (
	"encoding/binary"
	"slices"

	"castor/internal/trust/identity"
)

// TypeAdvert lists what its sender's ways to some destinations cost. It replaces the sender's last.
const TypeAdvert MessageType = 17

// The bounds of an advert.
const (
	MaxDistances  = 64
	MaxAdvertSize = MessageHeaderSize + MaxDistances*distanceSize

	distanceSize = 4 + 1 + 1 + 1
)

// ShortID is the first four bytes of a node's ID. A member can make up a key that shares
// another's. That is a false distance, which its neighbours pass on until it has lost their PKTs.
type ShortID uint32

// ShortIDOf abbreviates an ID.
func ShortIDOf(id identity.ID) ShortID { return ShortID(binary.BigEndian.Uint32(id[:])) }

// Distance is one entry of an advert. Nothing vouches for it.
type Distance struct {
	To ShortID
	// Proven is the cost of a way on which each relay has delivered for the one before it, and Claimed that of any way.
	Proven, Claimed PathCost
	// Scope is how much further from the destination's routes the entry may spread.
	Scope uint8
}

// AppendAdvert appends an advert message.
func AppendAdvert(b []byte, distances []Distance) []byte {
	start := len(b)
	b = beginMessage(b, TypeAdvert)
	for _, d := range distances {
		b = append(binary.BigEndian.AppendUint32(b, uint32(d.To)), byte(d.Proven), byte(d.Claimed), d.Scope)
	}
	return endMessage(b, start, 0)
}

// ParseAdvert appends an advert's first MaxDistances entries to distances.
func ParseAdvert(distances []Distance, m Message) ([]Distance, error) {
	entries := m[MessageHeaderSize:]
	if len(entries)%distanceSize != 0 {
		return distances, ErrMalformed
	}
	r := reader{rest: entries}
	for range min(len(entries)/distanceSize, MaxDistances) {
		distances = append(distances, Distance{ShortID(r.uint32()), PathCost(r.uint8()), PathCost(r.uint8()), r.uint8()})
	}
	return distances, nil
}

// ShortenAdvert returns an advert without the entries that exceed a size, or nil if none is left.
func ShortenAdvert(m Message, size int) Message {
	switch {
	case len(m) <= size:
		return m
	case size < MessageHeaderSize+distanceSize:
		return nil
	}
	return endMessage(slices.Clone(m[:size-(size-MessageHeaderSize)%distanceSize]), 0, 0)
}
