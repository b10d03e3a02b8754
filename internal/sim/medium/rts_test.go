package medium_test

import (
	"testing"
	"time"

	"castor/internal/sim/medium"
)

// To the 13,154 µs of a frame at 1 Mbit/s, the RTS adds 352, the CTS 304, and their two spaces 20.
func TestRTSAndCTSCostTheirAirtime(t *testing.T) {
	b := onLine(0, 10)
	b.RTSCTS = true
	near(t, "Mbit/s", b.saturate(), 12_000.0/(13_154+676), 0.002)
}

func TestACTSHoldsOffAHiddenSender(t *testing.T) {
	throughput := func(rts bool) float64 {
		b := onLine(0, -95, 95)
		b.RTSCTS = rts
		return b.saturate()
	}
	if without, with := throughput(false), throughput(true); without > 0.4 || with < 0.8 {
		t.Errorf("two hidden senders get %.2f Mbit/s with RTS/CTS, and %.2f without", with, without)
	}
}

func TestAnRTSFindsABrokenLinkWithoutSendingTheFrame(t *testing.T) {
	b := onLine(0, 500)
	b.RTSCTS = true
	var requests, frames int
	b.Watch(func(sent medium.Transmission) {
		if sent.Frame == nil {
			requests++
		} else {
			frames++
		}
	})
	b.send(0, 1, 1500)
	if b.run(time.Second); requests != b.Attempts || frames != 0 || b.undelivered[0] != 1 {
		t.Errorf("%d RTS, %d frames, %d given up", requests, frames, b.undelivered[0])
	}
}

// Station 0 can decode 1, and only senses 2. Those two are hidden from each other.
func TestNS2sReceiverStaysWithTheFirstSignal(t *testing.T) {
	for _, c := range []struct {
		firstSignal   bool
		first, second int
		want          int
	}{{false, 2, 1, 1}, {true, 2, 1, 0}, {true, 1, 2, 1}} {
		b := onLine(0, -40, 150)
		b.FirstSignal = c.firstSignal
		b.send(c.first, everyone, 1000)
		b.run(time.Millisecond)
		b.send(c.second, everyone, 1000)
		if b.run(time.Second); b.received[0] != c.want {
			t.Errorf("%+v: %d frames arrived", c, b.received[0])
		}
	}
}

func TestIdleTimeLeavesOutFramesAndTheSpacesAfterThem(t *testing.T) {
	b := onLine(0, 10, 500)
	before := b.Stations[1].IdleTime()
	b.send(0, everyone, 1000)
	b.run(time.Second)
	const difs = 50 * time.Microsecond
	if busy := time.Second - (b.Stations[1].IdleTime() - before); busy != medium.Airtime(14+1000, 1)+difs {
		t.Errorf("a listener was busy for %v", busy)
	}
	if idle := b.Stations[2].IdleTime(); idle != 2*time.Second {
		t.Errorf("a distant station was idle for %v", idle)
	}
	near(t, "dB at a tenth of the range", b.Stations[1].Margin(), 40, 0.001)
}
