package link

import (
	"bytes"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"castor/internal/base/seeded"
	"castor/internal/wire"
)

func TestAnyMessagePassesAnyLinkInAnyOrder(t *testing.T) {
	x, a, b := pair(t)
	seeded.Check(t, func(t *rapid.T) {
		mtu, size := rapid.IntRange(MinMTU, 1500).Draw(t, "mtu"), rapid.IntRange(wire.MessageHeaderSize, wire.MaxMessageSize).Draw(t, "size")
		whole := message(wire.MaxMessageSize+wire.MessageHeaderSize-size, 0)
		_, _ = x.random.Read(whole[wire.MessageHeaderSize:])
		a.ports[0].mtu, b.received = mtu, nil
		frames := append(a.unicast(b, whole), a.withhold(func() { a.Broadcast(x.now, whole[:3], whole[3:]) })...)
		for _, frame := range rapid.Permutation(frames).Draw(t, "order") {
			if b.inject(frame); len(frame) > mtu+wire.EthernetSize {
				t.Fatalf("a frame has %d bytes", len(frame))
			}
		}
		if !slices.EqualFunc(b.received, [][]byte{whole, whole}, bytes.Equal) {
			t.Fatalf("received %d messages, or other ones", len(b.received))
		}
	})
}

func TestALostFragmentCannotSpoilALaterMessageOfTheSameID(t *testing.T) {
	for name, comeRound := range map[string]func(x *air, a, b *member){
		"restart": func(x *air, a, _ *member) {
			a.restart()
			x.run(100 * tick)
		},
		"ids wrap": func(_ *air, a, b *member) {
			a.fragmentID = 1 << 15
			for _, frame := range a.unicast(b, message(2000, 2)) {
				b.inject(frame)
			}
			a.fragmentID, b.received = 0, nil
		},
	} {
		x, a, b := pair(t)
		b.inject(a.unicast(b, message(2000, 1))[0])
		comeRound(x, a, b)
		for _, frame := range a.unicast(b, message(2000, 3)) {
			b.inject(frame)
		}
		if len(b.received) != 1 || !bytes.Equal(b.received[0], message(2000, 3)) {
			t.Errorf("%s: the later message was spoiled", name)
		}
	}
}
