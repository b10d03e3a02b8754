package ns3

import (
	"bytes"
	"io"
	"testing"
	"time"

	"castor/internal/base/mono"
	"castor/internal/sim/engine"
	"castor/internal/sim/event"
	"castor/internal/sim/scenario"
	"castor/internal/sim/tcp"
)

type deafDriver struct{}

func (deafDriver) Received([]byte) {}

func (deafDriver) Finished([]byte, bool) {}

// Whatever the program reports, a turn ends with an error or within its time.
func FuzzReports(f *testing.F) {
	const until = mono.Time(time.Second)
	for _, w := range []*writer{
		new(writer).byte(byte(airtime)).duration(time.Millisecond),
		new(writer).byte(byte(transmitted)).number(0).number(0).number(1).number(100).duration(time.Millisecond).float(11),
		new(writer).byte(byte(received)).number(0).number(1).number(1),
		new(writer).byte(byte(received)).number(1).number(9).number(7),
		new(writer).byte(byte(finished)).number(1).bool(true),
		new(writer).byte(byte(frameFromRouter)).number(0).byte(0).raw(make([]byte, 6)).packet([]byte("ip")),
		new(writer).byte(byte(packetFromRouter)).number(0).number(1).byte(carriedUDP).packet([]byte("udp")),
		new(writer).byte(byte(packetFromEnd)).number(0).packet([]byte("ip")),
		new(writer).byte(byte(downloaded)).number(0).number(1268),
	} {
		f.Add(w.byte(byte(reached)).duration(time.Millisecond).b)
	}
	f.Fuzz(func(t *testing.T, reports []byte) {
		s := scenario.Default()
		s.Nodes = 2
		e := newEngine(engine.World{Scenario: &s, Loop: new(event.Loop)}, io.Discard, bytes.NewReader(reports))
		for _, r := range e.airs[0].radios {
			r.Attach(deafDriver{})
		}
		e.airs[0].radios[0].Send(bytes.Repeat([]byte{0xff}, 60))
		e.routers = []*router{{replaced: true}}
		e.ends = []*end{{tcp.End{Send: func([]byte) {}}, func(int) {}}}
		if err := e.takeTurns(until); e.Loop.Now() > until || err != nil && e.Loop.Now() > 0 {
			t.Errorf("the clock is at %v: %v", e.Loop.Now(), err)
		}
	})
}
