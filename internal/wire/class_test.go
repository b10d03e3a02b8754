package wire

import (
	"slices"
	"testing"
)

func TestCodePointsHaveTheirClasses(t *testing.T) {
	want := map[Class][]uint8{BestEffort: {0, 10, 16, 18, 63}, Background: {1, 8}, Video: {24, 26, 32, 34, 40}, Voice: {44, 46, 48, 56}}
	for class, codePoints := range want {
		for _, dscp := range codePoints {
			if got := ClassOfDSCP(dscp); got != class {
				t.Errorf("DSCP %d has class %d, want %d", dscp, got, class)
			}
		}
	}
}

func TestAPKTsFirstByteHasItsClassAboveItsReach(t *testing.T) {
	p := compressed
	p.Class = Voice
	m := Message(encodePKT(p))
	var parsed PKT
	if err := parsed.Parse(m); err != nil || m[MessageHeaderSize] != 0xc2 || m.Class() != Voice || parsed.Class != Voice || parsed.Reach != 2 {
		t.Errorf("%x is parsed as %+v, %v", m, parsed, err)
	}
	if flood := Message(encodePKT(signed)); flood.Class() != BestEffort || !flood.IsFlood() || m.IsFlood() {
		t.Error("a flood's cost is taken for a class")
	}
}

func unicastOf(kind Kind, messages ...[]byte) []byte {
	body := slices.Concat(messages...)
	return slices.Concat(AppendUnicastHeader(nil, MAC{2}, MAC{4}, kind, 1, 1, len(body)), body, make([]byte, UnicastTagSize))
}

func TestAFrameHasTheClassOfItsMostUrgentMessage(t *testing.T) {
	of := func(class Class) []byte { return (&PKT{Class: class}).AppendHead(nil) }
	ack := acks[0].Append(nil)
	for name, c := range map[string]struct {
		frame []byte
		want  Class
	}{
		"mixed":          {unicastOf(KindData, of(Background), of(Voice), of(Video)), Voice},
		"background":     {unicastOf(KindData, of(Background), AppendPoll(nil)), Background},
		"ACK rides with": {unicastOf(KindData, ack, of(Background)), BestEffort},
		"ACKs":           {unicastOf(KindControl, ack), Video},
		"link test":      {unicastOf(KindControl, AppendTest(nil, TypeTest, 1)), BestEffort},
		"no frame":       {[]byte{1}, BestEffort},
	} {
		if got := ClassOfFrame(c.frame); got != c.want {
			t.Errorf("%s: class %d, want %d", name, got, c.want)
		}
	}
}

func FuzzClassOfFrame(f *testing.F) {
	f.Add(unicastOf(KindData, encodePKT(compressed), encodePKT(signed)))
	f.Fuzz(func(t *testing.T, frame []byte) {
		if class := ClassOfFrame(frame); class >= NumClasses {
			t.Errorf("the class is %d", class)
		}
	})
}

func TestAReceiptSpeaksOnlyOfItsSpan(t *testing.T) {
	for counter, want := range map[uint64][2]bool{0x108: {}, 0x107: {true, true}, 0x106: {true, false}, 0x107 - 63: {true, true}, 0x107 - 64: {}} {
		if got := [2]bool{receipt.Covers(counter), receipt.Has(counter)}; got != want {
			t.Errorf("%#x is covered and has arrived: %v, want %v", counter, got, want)
		}
	}
}
