package link

import (
	"testing"
	"time"

	"castor/internal/wire"
)

// radio is a driver that tells signal and load. Its rate control is taught by the unicasts that it has sent.
type radio struct {
	signals map[wire.MAC]Signal
	load    float64
	// It names a good rate after lesson unicasts.
	lesson, unicasts int
}

func (m *member) onRadio(r *radio) {
	m.policy.Signal, m.policy.Load, m.policy.Probes, m.policy.SpareWeak = true, true, true, true
	m.driver = Driver{
		Rate: func(_ wire.Port, to wire.MAC) BitRate {
			if to == wire.BroadcastMAC || r.unicasts < r.lesson {
				return 1
			}
			return 54
		},
		Signal: func(_ wire.Port, from wire.MAC) Signal { return r.signals[from] },
		Load:   func(wire.Port) float64 { return r.load },
	}
	m.air.lose = func(from, _ *member, frame []byte) bool {
		if from == m && wire.MAC(frame) != wire.BroadcastMAC {
			r.unicasts++
		}
		return false
	}
}

func TestAnIdleLinkIsProbedUntilItsRateIsGoodOrItIsGivenUp(t *testing.T) {
	for name, c := range map[string]struct {
		signal Signal
		load   float64
		lesson int
		probes int
	}{
		"a radio that learns":    {-60, 0, 20, 20 + settledProbes},
		"one that never does":    {-60, 0, 1000, maxProbes},
		"on a busy channel":      {-60, 0.9, 20, 0},
		"with no signal to tell": {0, 0, 20, 0},
	} {
		x, a, b := pair(t)
		r := &radio{signals: map[wire.MAC]Signal{b.mac: c.signal}, load: c.load, lesson: c.lesson}
		a.onRadio(r)
		if x.run(20 * time.Second); r.unicasts != c.probes || len(b.received) > 0 {
			t.Errorf("%s: %d probes, want %d; %d messages were passed up", name, r.unicasts, c.probes, len(b.received))
		}
	}
}

func TestALinkIsProbedAgainWhenItsSignalRisesAndWhenItComesIntoUse(t *testing.T) {
	x, a, b := pair(t)
	r := &radio{signals: map[wire.MAC]Signal{b.mac: -75}}
	a.onRadio(r)
	probesIn := func(d time.Duration) int {
		r.unicasts = 0
		x.run(d)
		return r.unicasts
	}
	probesIn(20 * time.Second)

	r.signals[b.mac] = -72
	if got := probesIn(30 * time.Second); got != 0 {
		t.Errorf("%d probes after a rise of 3 dB", got)
	}
	r.signals[b.mac] = -67
	if got := probesIn(30 * time.Second); got != settledProbes {
		t.Errorf("%d probes after a rise of 8 dB, want %d", got, settledProbes)
	}
	for range usedFrames {
		a.Send(x.now, a.linkTo(b), message(100, 1), nil)
		x.run(tick)
	}
	if got := probesIn(time.Second); got < settledProbes-1 || got > settledProbes {
		t.Errorf("%d probes once it is used, want about %d", got, settledProbes)
	}
}

func TestAProbeThatFailsBreaksNoLink(t *testing.T) {
	x, a, b := pair(t)
	a.onRadio(&radio{signals: map[wire.MAC]Signal{b.mac: -60}, lesson: 1000})
	x.run(3 * time.Second)
	probe := a.sent[len(a.sent)-1]
	if wire.MAC(probe) != b.mac {
		t.Fatal("the last frame was no probe")
	}
	for range 10 {
		a.HandleUndelivered(x.now, 0, probe)
	}
	if !a.linkTo(b).Usable(x.now) {
		t.Error("the link is broken")
	}
}

func TestAWeakStationIsMetSeldomByANodeWithGoodLinksAndAtOnceByAnother(t *testing.T) {
	// It returns how many of 20 stations have a link after their first beacons.
	met := func(goodLinks int, signal Signal) (count int) {
		x := newAir(t)
		a, r := x.join(ours), &radio{signals: map[wire.MAC]Signal{}}
		a.onRadio(r)
		for range goodLinks {
			r.signals[x.join(ours).mac] = -60
		}
		x.run(time.Second)
		x.lose = func(from, to *member, frame []byte) bool { // the first move is a's alone
			return to != a && (from != a || wire.MAC(frame) == wire.BroadcastMAC && r.signals[to.mac] == signal)
		}
		for range 20 {
			far := x.join(ours)
			r.signals[far.mac] = signal
			if x.run(500 * time.Millisecond); linked(a, far) {
				count++
			}
		}
		return count
	}
	if got := met(enoughLinks, weakSignal); got == 0 || got > 10 {
		t.Errorf("with good links it met %d weak stations", got)
	}
	if alone, strong := met(0, weakSignal), met(enoughLinks, weakSignal+5); alone < 2 || strong != 20 {
		t.Errorf("without good links it met %d weak stations, and with them %d strong ones", alone, strong)
	}
}
