package medium_test

import (
	"math"
	"testing"
	"time"

	"castor/internal/base/mono"
	"castor/internal/sim/dice"
	"castor/internal/sim/event"
	"castor/internal/sim/medium"
	"castor/internal/sim/mobility"
	"castor/internal/sim/topology"
)

const everyone = -1

var ground = medium.Propagation{Range: 100, Exponent: 4, Sense: 10}

type bench struct {
	*medium.Medium
	loop                  *event.Loop
	received, undelivered []int
}

// counter is a driver that only counts.
type counter struct{ received, undelivered *int }

func (c counter) Received([]byte) { *c.received++ }

func (c counter) Finished(_ []byte, delivered bool) {
	if !delivered {
		*c.undelivered++
	}
}

func newBench(channel medium.Channel, stations int) *bench {
	b := &bench{loop: new(event.Loop), received: make([]int, stations), undelivered: make([]int, stations)}
	config := medium.Config{Rate: 1, Capture: 10, Attempts: 7, QueueLength: 50}
	b.Medium = medium.New(b.loop, config, channel, stations, dice.Seed(1).Rand("medium", 0))
	for i, station := range b.Stations {
		station.Claim(medium.Address{2, 0, 0, 0, 0, byte(i)})
		station.Attach(counter{&b.received[i], &b.undelivered[i]})
	}
	b.run(time.Second)
	return b
}

// onLine puts stations at the given distances from a point.
func onLine(places ...float64) *bench {
	var paths []mobility.Path
	for _, x := range places {
		paths = append(paths, mobility.Point{X: x})
	}
	return newBench(medium.NewField(ground, paths, 0), len(places))
}

func (b *bench) run(d time.Duration) { b.loop.RunUntil(b.loop.Now().Add(d)) }

func (b *bench) send(from, to, payload int) {
	frame := make([]byte, 14+payload)
	frame[0], frame[5] = 2, byte(to)
	if to == everyone {
		frame[0] = 0xff
	}
	b.Stations[from].Send(frame)
}

// saturate returns the Mbit/s that station 0 gets when all others always have
// 1500 bytes for it.
func (b *bench) saturate() float64 {
	const seconds = 100
	b.loop.Every(b.loop.Now(), time.Millisecond, func() {
		for from := 1; from < len(b.Stations); from++ {
			if b.Stations[from].Backlog() < 2 {
				b.send(from, 0, 1500)
			}
		}
	})
	b.run(seconds * time.Second)
	return float64(b.received[0]) * 1500 * 8 / seconds / 1e6
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	t.Logf("%s: %.4f, expected %.4f", what, got, want)
	if math.Abs(got-want) > tolerance*want {
		t.Errorf("%s is more than %.1f%% off", what, 100*tolerance)
	}
}

// The maxima follow from the standard's timing alone: DIFS, a mean backoff, the
// frame, SIFS and the ACK.
func TestOneSenderReachesTheKnownMaximumThroughput(t *testing.T) {
	for rate, want := range map[float64]float64{1: 0.913, 2: 1.714, 5.5: 3.874, 11: 6.056} {
		b := onLine(0, 10)
		b.Rate = rate
		near(t, "Mbit/s", b.saturate(), want, 0.005)
	}
}

// The figures are Bianchi's model as ns-3 tabulates it in its wifi-bianchi
// example (DSSS at 1 Mbit/s, 1500 bytes, EIFS). The model retries for ever.
func TestContentionMatchesBianchisModel(t *testing.T) {
	for senders, want := range map[int]float64{5: 0.8418, 10: 0.7831, 20: 0.7186, 50: 0.6285} {
		b := onLine(make([]float64, senders+1)...)
		b.Attempts = math.MaxInt
		near(t, "Mbit/s", b.saturate(), want, 0.02)
	}
}

func TestAirtimeCountsPreambleHeaderAndFCS(t *testing.T) {
	b := onLine(0, 10)
	b.Rate = 11
	var got []medium.Transmission
	b.Watch(func(sent medium.Transmission) { got = append(got, sent) })
	b.send(0, 1, 1064)
	b.send(0, everyone, 1064)
	b.run(time.Second)
	want := []struct{ bytes, micros int }{{1124, 992}, {38, 304}, {1124, 8992}}
	if len(got) != len(want) {
		t.Fatalf("%d transmissions, want a unicast, its ACK and a broadcast", len(got))
	}
	for i, w := range want {
		if got[i].Bytes != w.bytes || got[i].Airtime != time.Duration(w.micros)*time.Microsecond {
			t.Errorf("transmission %d: %d bytes in %v, want %+v", i, got[i].Bytes, got[i].Airtime, w)
		}
	}
}

func TestOverlappingBroadcasts(t *testing.T) {
	for name, c := range map[string]struct {
		first, second float64
		want          int
	}{
		"senders that sense each other take turns": {-80, 80, 2},
		"hidden senders collide":                   {-95, 95, 0},
		"a much stronger frame survives":           {-30, 160, 1},
		"a much stronger frame takes over":         {160, -30, 1},
		"a signal too weak to decode still harms":  {-95, 150, 0},
	} {
		b := onLine(0, c.first, c.second)
		b.send(1, everyone, 500)
		b.run(time.Millisecond)
		b.send(2, everyone, 500)
		b.run(time.Second)
		if b.received[0] != c.want || b.Counters.Retries != 0 {
			t.Errorf("%s: %d received after %d retries, want %d after none", name, b.received[0], b.Counters.Retries, c.want)
		}
	}
}

func TestIndependentInterferenceSparesTheFirstFrame(t *testing.T) {
	b := onLine(0, -95, 95)
	b.Independent = true
	b.send(1, everyone, 500)
	b.run(time.Millisecond)
	b.send(2, everyone, 500)
	b.run(time.Second)
	if b.received[0] != 1 {
		t.Errorf("%d of two hidden senders' frames received, want 1", b.received[0])
	}
}

func TestInterferenceAddsUp(t *testing.T) {
	for jammers, want := range []int{1, 1, 0} {
		b := onLine(0, 90, -170, -170)
		b.send(1, everyone, 500)
		b.run(time.Millisecond)
		for i := range jammers {
			b.Jam(2+i, time.Millisecond)
		}
		b.run(time.Second)
		if b.received[0] != want {
			t.Errorf("%d distant jammers: %d received, want %d", jammers, b.received[0], want)
		}
	}
}

func TestLostACKsCauseRetriesButNoDuplicates(t *testing.T) {
	oneWay := &topology.Graph{Names: []string{"a", "b"}, Links: []topology.Link{{A: 0, B: 1, Forward: 1}}}
	b := newBench(medium.NewWired(oneWay), 2)
	b.send(0, 1, 100)
	b.run(time.Second)
	if b.Counters.Transmissions != 7 || b.received[1] != 1 || b.undelivered[0] != 1 {
		t.Errorf("%+v, %d received, %d reported; want 7 transmissions, 1 and 1", b.Counters, b.received[1], b.undelivered[0])
	}
}

func TestRetriesMaskLossOnlyForUnicasts(t *testing.T) {
	lossy := &topology.Graph{Names: []string{"a", "b"}, Links: []topology.Link{{A: 0, B: 1, Forward: 0.3, Back: 1}}}
	for to, want := range map[int]float64{everyone: 0.3, 1: 1 - math.Pow(0.7, 7)} {
		const frames = 10000
		b := newBench(medium.NewWired(lossy), 2)
		for range frames {
			b.send(0, to, 100)
			b.run(time.Second)
		}
		near(t, "share received", float64(b.received[1])/frames, want, 0.04)
	}
}

func TestQueueIsFiniteAndOthersOverhearNothing(t *testing.T) {
	b := onLine(0, 10, 20)
	for range 60 {
		b.send(0, 1, 100)
	}
	b.run(time.Second)
	if b.received[1] != 50 || b.Counters.QueueDrops != 10 || b.received[2] != 0 {
		t.Errorf("received %v, %+v; want 50 at the addressee alone and 10 drops", b.received, b.Counters)
	}
}

func TestRushingStationAlwaysGoesFirst(t *testing.T) {
	b := onLine(0, 10, 20)
	b.Stations[2].Rush(0)
	var starts [3]mono.Time
	b.Watch(func(sent medium.Transmission) { starts[sent.From] = b.loop.Now() })
	for range 100 {
		b.Jam(0, time.Millisecond)
		b.send(1, everyone, 100)
		b.send(2, everyone, 100)
		b.run(time.Second)
		if starts[2] > starts[1] {
			t.Fatal("the honest station went first")
		}
	}
}
