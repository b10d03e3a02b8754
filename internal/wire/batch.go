package wire

import (
	"bytes"
	"compress/flate"
	"io"

	"castor/internal/base/ippkt"
)

// A batch has at most MaxBatchPackets, of MaxBatchBytes together. It then fits a message even if it does not compress.
const (
	MaxBatchPackets = 32
	MaxBatchBytes   = 2800
)

// Batch is the IP packets of one broadcast, at least one. The first is sent as it is, and the rest
// follow it compressed. A node that knows no batches delivers it all, and its kernel keeps the first.
type Batch [][]byte

// HasRoom reports whether a packet may be added.
func (b Batch) HasRoom(packet []byte) bool {
	size := len(packet)
	for _, p := range b {
		size += len(p)
	}
	return len(b) < MaxBatchPackets && size <= MaxBatchBytes
}

// Append encodes the batch.
func (b Batch) Append(dst []byte) []byte {
	if dst = append(dst, b[0]...); len(b) == 1 {
		return dst
	}
	// Neither a valid level nor a write to a buffer can fail.
	out := bytes.NewBuffer(dst)
	w, _ := flate.NewWriterDict(out, flate.DefaultCompression, b[0])
	for _, packet := range b[1:] {
		_, _ = w.Write(packet)
	}
	_ = w.Close()
	return out.Bytes()
}

// ParseBatch reads the plaintext of a broadcast.
func ParseBatch(plaintext []byte) (Batch, error) {
	first, rest, ok := ippkt.Cut(plaintext)
	if !ok {
		return nil, ErrMalformed
	}
	b := Batch{first}
	if len(rest) == 0 {
		return b, nil
	}
	rest, err := io.ReadAll(io.LimitReader(flate.NewReaderDict(bytes.NewReader(rest), first), MaxBatchBytes))
	if err != nil {
		return nil, ErrMalformed
	}
	for len(rest) > 0 {
		var packet []byte
		if packet, rest, ok = ippkt.Cut(rest); !ok || !b.HasRoom(packet) {
			return nil, ErrMalformed
		}
		b = append(b, packet)
	}
	return b, nil
}
