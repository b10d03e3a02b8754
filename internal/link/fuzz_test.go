package link

import (
	"slices"
	"testing"

	"castor/internal/wire"
)

// FuzzLink gives each input to a link: as a stranger's frame, as that of a member
// without the link's keys, and as the messages of the neighbour that has them.
func FuzzLink(f *testing.F) {
	_, a, b := pair(f)
	for _, frame := range slices.Concat(a.sent, b.sent) {
		f.Add(frame)
	}
	whole := message(9, 1)
	f.Add(wire.Fragment{Total: 9, Data: whole[:4]}.Append(wire.Fragment{Index: 1, Total: 9, Offset: 4, Data: whole[4:]}.Append(whole)))
	var unfinished []byte
	for id := range uint16(10 * maxAssemblies) {
		unfinished = wire.Fragment{ID: id, Total: wire.MaxMessageSize, Data: whole}.Append(unfinished)
	}
	f.Add(unfinished)
	f.Add(wire.AppendLossReport(nil, []wire.Station{{1}, {2}}))
	f.Add(wire.AppendTest(wire.AppendTest(nil, wire.TypeTest, 99), wire.TypeMissed, 1))
	f.Fuzz(func(t *testing.T, input []byte) {
		x, a, b := pair(t)
		b.inject(input)
		if len(input) >= wire.FrameHeaderSize {
			b.inject(a.retag(input))
		}
		b.HandleUndelivered(x.now, 0, input)
		x.run(tick)
		if b.inject(a.unicast(b, whole)[0]); len(b.received) != 1 || len(b.All()) != 1 {
			t.Fatalf("%d messages from %d neighbours", len(b.received), len(b.All()))
		}

		b.deliver(x.now, b.linkTo(a), false, input)
		for _, m := range b.received {
			if _, rest, err := wire.NextMessage(m); err != nil || len(rest) > 0 || wire.Message(m).Type() == wire.TypeFragment {
				t.Fatalf("delivered %x", m)
			}
		}
		for _, table := range b.Usage() {
			if table.Used > table.Limit {
				t.Fatalf("%+v", table)
			}
		}
	})
}
