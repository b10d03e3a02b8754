package wire

import (
	"bytes"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"castor/internal/base/seeded"
)

func parseShortPKT(m Message) (PKT, error) {
	p, err := ParseShortPKT(m)
	if p.Resolve(Ref{ref.Flow, ref.Seq - 9}); err != nil {
		return PKT{}, err
	}
	return parsePKT(p.AppendLong(nil))
}

func parseShortACKs(m Message) ([]ACK, error) {
	short, err := ParseShortACKs(m)
	if err != nil {
		return nil, err
	}
	long, _ := short.AppendLong(nil, ref)
	return parseACKs(long)
}

func shortenACKs(all []ACK) []byte {
	m := Message(all[0].Append(nil))
	for _, ack := range all[1:] {
		m = ack.Join(m)
	}
	parsed, _ := ParseACKs(m)
	return AppendShortACKs(nil, parsed, 0x0141)
}

func shortMessages() map[string]vector {
	shorten := func(defines bool) []byte {
		return append(AppendShortPKT(nil, compressed.AppendHead(nil), len(compressed.Payload), 0x0141, defines), compressed.Payload...)
	}
	runs := []ACK{{ref, hash("a1")}, {Ref{ref.Flow, ref.Seq + 1}, hash("a2")}, {Ref{ref.Flow, ref.Seq - 0x600}, hash("a3")}}
	return map[string]vector{
		"short PKT":          messageVector(shorten(false), "22 0028 02 01 0141 0506 1d*16 90*16 6869", compressed, parseShortPKT),
		"defining short PKT": messageVector(shorten(true), "22 003c 02 01 8141 f1*16 010203040506 1d*16 90*16 6869", compressed, parseShortPKT),
		"short ACKs":         messageVector(shortenACKs(runs), "23 0038 0141 0506 02 a1*16 a2*16 ff06 01 a3*16", runs, parseShortACKs),
	}
}

// checkShortMessage sees that whatever is accepted stands for one whole message.
func checkShortMessage(t *testing.T, m Message) {
	var long [][]byte
	if p, err := ParseShortPKT(m); err == nil {
		long = append(long, p.AppendLong(nil))
	}
	if acks, err := ParseShortACKs(m); err == nil {
		message, _ := acks.AppendLong(nil, ref)
		long = append(long, message)
	}
	for _, b := range long {
		if _, rest, err := NextMessage(b); err != nil || len(rest) > 0 {
			t.Fatalf("%x stands for %x", m, b)
		}
	}
}

func TestLowBitsGiveEveryNumberThatIsNear(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		known := Seq(rapid.Uint64Range(0, 1<<20).Draw(t, "known"))
		seq := Seq(max(int64(known)+rapid.Int64Range(1-int64(ShortSeqReach), int64(ShortSeqReach)-1).Draw(t, "offset"), 0))
		if !seq.Near(known) || known.extend(uint16(seq)) != seq {
			t.Fatalf("%d came back as %d", seq, known.extend(uint16(seq)))
		}
	})
}

func readAggregate(content []byte) (packets [][]byte, err error) {
	var r AggregateReader
	count, err := r.Reset(content)
	for range count {
		packet := r.Next()
		packets = append(packets, bytes.Clone(packet))
		clear(packet) // as a host may
	}
	return packets, err
}

func encodeAggregate(packets [][]byte, header int) (content []byte) {
	var previous []byte
	for _, packet := range packets {
		content, previous = AppendAggregated(content, packet, previous, header, -1), packet
	}
	return content
}

func TestAnAggregateIsGolden(t *testing.T) {
	packets := [][]byte{unhex("4500 0001 aaaa 6869"), unhex("4500 0002 aaaa 6869 21")}
	if got := encodeAggregate(packets, 6); !bytes.Equal(got, unhex("0008 00 4500 0001 aaaa 6869  0009 03 02 0002 6869 21")) {
		t.Errorf("got %x", got)
	}
}

func TestAnAggregateGivesItsPacketsBack(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		packets := rapid.SliceOfN(rapid.SliceOfN(rapid.ByteMax(1), 0, 200), 1, MaxAggregated).Draw(t, "packets")
		content, size := encodeAggregate(packets, rapid.IntRange(0, 200).Draw(t, "header")), len(slices.Concat(packets...))
		got, err := readAggregate(content)
		if err != nil || !slices.EqualFunc(got, packets, bytes.Equal) || len(content) > size+len(packets)*AggregateEntrySize {
			t.Fatalf("got %x from %d bytes: %v", got, len(content), err)
		}
	})
}

func FuzzAggregate(f *testing.F) {
	f.Add(encodeAggregate([][]byte{unhex("01*32"), unhex("01*16 02*16"), nil}, 30))
	f.Fuzz(func(t *testing.T, content []byte) {
		packets, err := readAggregate(content)
		if again, _ := readAggregate(encodeAggregate(packets, 0)); err == nil && !slices.EqualFunc(again, packets, bytes.Equal) {
			t.Fatalf("%x came back as %x", packets, again)
		}
		if size := len(slices.Concat(packets...)); size > len(content)+MaxAggregated*MaxSharedHeader {
			t.Fatalf("%d bytes gave %d", len(content), size)
		}
	})
}
