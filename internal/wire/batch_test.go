package wire

import (
	"crypto/sha256"
	"reflect"
	"slices"
	"testing"
)

// Compressors differ, so the vector has one stored block.
const (
	packet4Hex = "45000016 00*16 6869"
	packet6Hex = "60000000 0002 0000 00*32 6869"
	batchHex   = packet4Hex + " 01 4000 bfff " + packet6Hex + " " + packet4Hex
)

func TestABatchIsItsFirstPacketAndThenTheRestCompressed(t *testing.T) {
	want := Batch{unhex(packet4Hex), unhex(packet6Hex), unhex(packet4Hex)}
	for _, encoded := range [][]byte{unhex(batchHex), want.Append(nil)} {
		if got, err := ParseBatch(encoded); err != nil || !reflect.DeepEqual(got, want) || !slices.Equal(encoded[:len(want[0])], want[0]) {
			t.Errorf("%x is %x, %v", encoded, got, err)
		}
	}
	if alone := want[:1].Append(nil); !slices.Equal(alone, want[0]) {
		t.Errorf("one packet became %x", alone)
	}
}

// noise returns an IPv4 packet that does not compress.
func noise(seed byte, size int) []byte {
	packet := []byte{0x45, seed, byte(size >> 8), byte(size)}
	for len(packet) < size {
		sum := sha256.Sum256(packet)
		packet = append(packet, sum[:]...)
	}
	return packet[:size]
}

func TestABatchKeepsItsBounds(t *testing.T) {
	for name, b := range map[string]Batch{
		"too many packets": slices.Repeat(Batch{unhex(packet4Hex)}, MaxBatchPackets+1),
		"too many bytes":   {noise(1, MaxBatchBytes/2), noise(1, MaxBatchBytes/2+1)},
		"a short packet":   {unhex(packet4Hex), unhex(packet4Hex)[:21]},
		"a length of zero": {unhex(packet4Hex), unhex("45 00*21")},
	} {
		if _, err := ParseBatch(b.Append(nil)); err == nil {
			t.Errorf("%s: accepted", name)
		}
	}
	const sealing, largestCertificate = 41, 768
	fullest := Batch{noise(1, MaxBatchBytes/2), noise(2, MaxBatchBytes/2)}.Append(nil)
	head := (&PKT{Ref: Ref{Seq: FirstStamp}, Certificate: make([]byte, largestCertificate)}).AppendHead(nil)
	if _, err := ParseBatch(fullest); err != nil || len(head)+sealing+len(fullest) > MaxMessageSize {
		t.Errorf("the fullest batch has %d bytes: %v", len(fullest), err)
	}
}
