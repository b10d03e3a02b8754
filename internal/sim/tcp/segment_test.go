package tcp

import (
	"bytes"
	"reflect"
	"testing"

	"castor/internal/base/ippkt"
)

var examples = []segment{
	{from: server, to: client, flags: flagSYN, timestamp: 7},
	{from: server, to: client, flags: flagACK, seq: sequence(2), ack: 1, timestamp: 9, echo: 8, length: SegmentSize},
	{from: client, to: server, flags: flagACK, seq: 1, ack: 1, sack: []block{
		{sequence(5), sequence(6)}, {sequence(3), sequence(4)}, {sequence(1), sequence(2)},
	}},
}

func TestSegmentsSurviveTheWireAndDamageDoesNot(t *testing.T) {
	for i, size := range []int{64, 1320, 80} {
		packet := examples[i].packet()
		if got, ok := parse(packet); !ok || !reflect.DeepEqual(got, examples[i]) || len(packet) != size {
			t.Errorf("%+v came back from %d bytes as %+v, %v; want %d bytes", examples[i], len(packet), got, ok, size)
		}
		for at := range packet {
			damaged := bytes.Clone(packet)
			damaged[at] ^= 1 << (at % 8)
			_, flipped := parse(damaged)
			if _, cut := parse(packet[:at]); flipped || cut {
				t.Errorf("example %d, byte %d: taken with a bit flipped: %v; cut short: %v", i, at, flipped, cut)
			}
		}
	}
}

func TestTheChecksumCoversThePseudoHeaderOfRFC9293(t *testing.T) {
	packet := examples[1].packet()
	pseudo := be.AppendUint16([]byte{10, 0, 0, 1, 10, 0, 0, 2, 0, 6}, 1300)
	if sum := ippkt.Checksum(0, append(pseudo, packet[20:]...)); sum != 0 {
		t.Errorf("the checksum is off by %#x", sum)
	}
}

func TestSequenceNumbersWrapAround(t *testing.T) {
	const last = 1 << 32 / SegmentSize
	for n := int64(last - 2); n < last+3; n++ {
		if got, ok := segmentAt(sequence(n), last); !ok || got != n {
			t.Errorf("segment %d is read as %d, %v", n, got, ok)
		}
	}
}

// FuzzPacket mends the length and the checksums, which would stop nearly every
// input, and gives the packet to the parser and to both ends of a download.
func FuzzPacket(f *testing.F) {
	for _, s := range examples {
		f.Add(s.packet())
	}
	f.Fuzz(func(t *testing.T, input []byte) {
		parse(input)
		if len(input) < ipHeader+tcpHeader {
			return
		}
		packet := bytes.Clone(input)
		be.PutUint16(packet[2:], uint16(len(packet)))
		clear(packet[10:12])
		clear(packet[36:38])
		be.PutUint16(packet[10:], ippkt.Checksum(0, packet[:ipHeader]))
		be.PutUint16(packet[36:], checksum(packet))
		if s, ok := parse(packet); ok {
			if again, ok := parse(s.packet()); !ok || !reflect.DeepEqual(again, s) {
				t.Errorf("%+v came back as %+v, %v", s, again, ok)
			}
		}
		d := newDownload(1, 10e6, 100)
		d.run(3 * oneWay)
		d.sender.HandlePacket(packet)
		d.receiver.HandlePacket(packet)
		d.run(4 * oneWay)
	})
}
