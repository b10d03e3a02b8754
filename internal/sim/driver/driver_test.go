package driver_test

import (
	"testing"
	"time"

	"castor/internal/base/mono"
	"castor/internal/sim/dice"
	"castor/internal/sim/driver"
	"castor/internal/sim/event"
	"castor/internal/sim/medium"
	"castor/internal/sim/mobility"
	"castor/internal/sim/scenario"
)

// The stations of a bench. The driver under test is station 0's.
const near, alsoNear, far, everyone = 1, 2, 3, 4

func address(station int) medium.Address {
	if station == everyone {
		return medium.Address{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}
	}
	return medium.Address{2, 0, 0, 0, 0, byte(station)}
}

type bench struct {
	*driver.Driver
	loop        event.Loop
	air         *medium.Medium
	undelivered int
	// waits holds how long each frame took to arrive, by receiver.
	waits  map[int][]time.Duration
	sentAt []mono.Time
}

func newBench(kind scenario.Driver, change func(*scenario.Radio)) *bench {
	b, settings := &bench{waits: map[int][]time.Duration{}}, scenario.Default().Radio
	if settings.Queue = 500; change != nil {
		change(&settings)
	}
	places := []mobility.Path{mobility.Point{}, mobility.Point{X: 10}, mobility.Point{X: 20}, mobility.Point{X: 1000}}
	field := medium.NewField(medium.Propagation{Range: 100, Exponent: 4, Sense: 10}, places, 0)
	config := medium.Config{Rate: 11, BroadcastRate: 11, Capture: 10, Attempts: 7, QueueLength: settings.Queue}
	b.air = medium.New(&b.loop, config, field, len(places), dice.Seed(1).Rand("medium", 0))
	for station := range places {
		d := driver.New(&b.loop, b.air.Radio(station), kind, settings)
		d.Claim(address(station))
		d.Undelivered = func([]byte) { b.undelivered++ }
		d.Receive = func(frame []byte) {
			b.waits[station] = append(b.waits[station], b.loop.Now().Sub(b.sentAt[int(frame[14])<<8|int(frame[15])]))
		}
		if station == 0 {
			b.Driver = d
		}
	}
	return b
}

func (b *bench) send(to int) {
	frame, receiver := make([]byte, 1400), address(to)
	copy(frame, receiver[:])
	frame[14], frame[15] = byte(len(b.sentAt)>>8), byte(len(b.sentAt))
	b.sentAt = append(b.sentAt, b.loop.Now())
	b.Send(frame)
}

func (b *bench) run(d time.Duration) { b.loop.RunUntil(b.loop.Now().Add(d)) }

// overload offers a neighbour a tenth more than the 525 frames a second that the channel carries.
func (b *bench) overload(d time.Duration) {
	b.loop.Every(b.loop.Now(), time.Second/580, func() { b.send(near) })
	b.run(d)
}

func last(waits []time.Duration) time.Duration { return waits[len(waits)-1] }

func TestEachDriverTellsWhatItsKindDoes(t *testing.T) {
	type told struct {
		failures                   int
		unicastRate, broadcastRate float64
	}
	for _, c := range []struct {
		kind   scenario.Driver
		status bool
		want   told
	}{
		{scenario.Simple, true, told{1, 11, 11}},
		{scenario.Mac80211, true, told{1, 11, 11}},
		{scenario.Mac80211, false, told{0, 11, 11}},
		{scenario.RaspberryPi, true, told{0, 0, 1}},
	} {
		b := newBench(c.kind, func(r *scenario.Radio) { r.TransmitStatus = c.status })
		b.send(near)
		b.send(far)
		b.run(time.Second)
		if got := (told{b.undelivered, b.Rate(address(near)), b.Rate(address(everyone))}); got != c.want || len(b.waits[near]) != 1 {
			t.Errorf("%s told %+v, want %+v; %d frames arrived", c.kind, got, c.want, len(b.waits[near]))
		}
	}
}

func TestARaspberryPiBroadcastsAtTheLowestRate(t *testing.T) {
	for kind, rate := range map[scenario.Driver]float64{scenario.Mac80211: 11, scenario.RaspberryPi: 1} {
		b := newBench(kind, nil)
		b.run(time.Second)
		b.send(everyone)
		b.run(time.Second)
		if got, want := last(b.waits[near]), medium.Airtime(1400, rate); got != want {
			t.Errorf("%s: a broadcast took %v, want %v", kind, got, want)
		}
	}
}

func TestCoDelKeepsTheQueueShortAndTellsNobody(t *testing.T) {
	for kind, short := range map[scenario.Driver]bool{scenario.Mac80211: true, scenario.RaspberryPi: false} {
		b := newBench(kind, nil)
		b.overload(20 * time.Second)
		if wait := last(b.waits[near]); (wait < 100*time.Millisecond) != short || (b.Drops() > 0) != short || b.undelivered > 0 {
			t.Errorf("%s: a frame waited %v, with %d drops and %d reports", kind, wait, b.Drops(), b.undelivered)
		}
		if got := len(b.waits[near]) + int(b.Drops()+b.air.Counters.QueueDrops) + b.Backlog(); got != len(b.sentAt) && got != len(b.sentAt)+1 {
			t.Errorf("%s: %d of %d frames are accounted for", kind, got, len(b.sentAt)) // one may have arrived and await its ACK
		}
	}
}

func TestCoDelLetsABurstPass(t *testing.T) {
	b := newBench(scenario.Mac80211, nil)
	for range 50 { // 95 ms of them
		b.send(near)
	}
	if b.run(time.Second); len(b.waits[near]) != 50 {
		t.Errorf("%d of 50 arrived", len(b.waits[near]))
	}
}

func TestOneNeighboursBacklogNeitherDelaysNorDisplacesAnothers(t *testing.T) {
	b := newBench(scenario.Mac80211, func(r *scenario.Radio) { r.Queue = 20 })
	for range 40 {
		b.send(near)
	}
	b.send(alsoNear)
	b.run(time.Second)
	if waits := b.waits[alsoNear]; len(waits) != 1 || waits[0] > 10*time.Millisecond || len(b.waits[near]) != 21 {
		t.Errorf("it waited %v, and %d of the backlog arrived", waits, len(b.waits[near]))
	}
}
