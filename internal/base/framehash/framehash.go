// Package framehash sums up what a mesh has sent, so that two runs can be compared.
package framehash

import (
	"encoding/binary"
	"hash/crc32"

	"castor/internal/base/mono"
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Hash is a running checksum of frames and their times.
type Hash struct {
	Sum  uint32
	time [8]byte // here, because a local one would escape to the heap
}

// Add takes the next frame.
func (h *Hash) Add(now mono.Time, frame []byte) {
	binary.BigEndian.PutUint64(h.time[:], uint64(now))
	h.Sum = crc32.Update(crc32.Update(h.Sum, castagnoli, h.time[:]), castagnoli, frame)
}
