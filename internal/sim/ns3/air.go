package ns3

import (
	"bytes"
	"cmp"
	"math"
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/sim/dice"
	"castor/internal/sim/medium"
)

// A frame takes from 50 to 150 µs to get from its host to the radio. Without that, all who answer a broadcast would collide.
const leastLatency, latencySpread = 50 * time.Microsecond, 100 * time.Microsecond

// signalWeight is the inverse of one frame's weight in the average signal.
const signalWeight = 8

// What a frame can be sent to, besides a node.
const everyone, nobody = -1, -2

// air implements medium.Air.
type air struct {
	*Engine
	channel  int
	radios   []*radio
	owners   map[medium.Address]*radio
	watchers []func(medium.Transmission)
	wormhole medium.Wormhole
	counters medium.Counters
}

func newAir(e *Engine, channel int) *air {
	a := &air{Engine: e, channel: channel, owners: map[medium.Address]*radio{}}
	for node := range e.Scenario.Nodes {
		a.radios = append(a.radios, &radio{air: a, node: node, broadcastRate: e.Scenario.Radio.BroadcastRate, rates: map[medium.Address]float64{}, signals: map[*radio]float64{}})
	}
	return a
}

func (a *air) Radio(node int) medium.Radio { return a.radios[node] }

func (a *air) Watch(watcher func(medium.Transmission)) { a.watchers = append(a.watchers, watcher) }

func (a *air) Jam(from int, duration time.Duration) { a.radios[from].command(jam).duration(duration) }

func (a *air) Repeat(w medium.Wormhole) {
	if a.wormhole = w; a.channel > 0 {
		return // all channels share one terrain
	}
	for _, place := range w.Exits() {
		a.commands.begin(exit).point(place)
	}
}

func (a *air) Totals() medium.Counters { return a.counters }

// frameNumber stands for a frame's bytes, which ns-3 has no need of. The first is 1.
type frameNumber uint32

type frame struct {
	number   frameNumber
	bytes    []byte
	sender   *radio
	attempts int
	// signals is whom its last transmission reached, if there is a wormhole.
	signals []medium.Signal
}

// radio implements medium.Radio.
type radio struct {
	air      *air
	node     int
	driver   medium.Driver
	overhear func(frame []byte)

	broadcastRate float64
	// rates holds that of the last transmission to each address, which is what mac80211 tells.
	rates map[medium.Address]float64
	// signals holds each sender's in dBm, as a moving average like mac80211's.
	signals map[*radio]float64

	survey  survey
	backlog int
	// handedOver is when the last frame reaches ns-3. The next must not pass it.
	handedOver mono.Time
	// lastFinished is kept for a while, since a broadcast is received after its sender is done with it.
	lastFinished frameNumber
}

func (r *radio) command(c command) *writer {
	return r.air.commands.begin(c).number(r.air.channel).number(r.node)
}

func (r *radio) Attach(driver medium.Driver) { r.driver = driver }

func (r *radio) Claim(address medium.Address) { r.air.owners[address] = r }

func (r *radio) Backlog() int { return r.backlog }

func (r *radio) Rush(slots int) { r.command(rush).byte(byte(slots)) }

func (r *radio) Eavesdrop(overhear func([]byte)) {
	r.overhear = overhear
	r.command(eavesdrop)
}

func (r *radio) BroadcastSlowly() {
	r.broadcastRate = medium.BasicRate
	r.command(broadcastSlowly)
}

func (r *radio) Rate(to medium.Address) float64 {
	switch fixed := r.air.Scenario.Radio.FixedRate(); {
	case medium.IsBroadcast(to[:]):
		return r.broadcastRate
	case fixed > 0:
		return fixed
	default:
		return r.rates[to]
	}
}

func (r *radio) Signal(from medium.Address) int {
	if !r.air.hasRateControl() {
		return 0
	}
	return int(math.Round(r.signals[r.air.owners[from]]))
}

func (r *radio) Send(ethernet []byte) {
	a, now := r.air, r.air.Loop.Now()
	if r.backlog >= a.Scenario.Radio.Queue {
		a.counters.QueueDrops++
		return
	}
	r.backlog++
	a.numbered++
	a.frames[a.numbered] = &frame{number: a.numbered, bytes: bytes.Clone(ethernet), sender: r}
	r.handedOver = max(r.handedOver, now.Add(leastLatency+dice.Within(a.random, latencySpread)))
	r.command(send).duration(r.handedOver.Sub(now)).number(r.receiverOf(ethernet)).
		number(int(a.numbered)).number(len(ethernet) - medium.EthernetHeader)
}

func (r *radio) receiverOf(ethernet []byte) int {
	if medium.IsBroadcast(ethernet) {
		return everyone
	}
	if owner := r.air.owners[medium.Destination(ethernet)]; owner != nil {
		return owner.node
	}
	return nobody
}

// transmitted is told of each attempt. f is nil for a MAC ACK.
func (r *radio) transmitted(f *frame, size int, airtime time.Duration, rate float64) {
	a, sent := r.air, medium.Transmission{From: r.node, Bytes: medium.PreambleBytes + size, Airtime: airtime}
	if f != nil {
		sent.Frame, r.rates[medium.Destination(f.bytes)] = f.bytes, rate
		a.counters.Transmissions++
		if f.attempts++; f.attempts > 1 {
			a.counters.Retries++
		}
		if a.wormhole != nil {
			f.signals = a.wormhole.Reach(a.Loop.Now(), r.node, f.bytes)
		}
	}
	a.sense(r.node, airtime)
	for _, watcher := range a.watchers {
		watcher(sent)
	}
}

func (r *radio) received(f *frame, dBm float64) {
	if r.overhear != nil {
		r.overhear(f.bytes)
	}
	if receiver := r.receiverOf(f.bytes); receiver != everyone && receiver != r.node {
		return
	}
	r.air.counters.Receptions++
	average := cmp.Or(r.signals[f.sender], dBm)
	r.signals[f.sender] = average + (dBm-average)/signalWeight
	if !slices.ContainsFunc(f.signals, func(s medium.Signal) bool { return s.Station == r.node && s.Swallowed }) {
		r.driver.Received(f.bytes)
	}
}

func (r *radio) finished(f *frame, delivered bool) {
	delete(r.air.frames, r.lastFinished)
	r.lastFinished = f.number
	r.backlog--
	if !delivered {
		r.air.counters.Undelivered++
	}
	r.driver.Finished(f.bytes, delivered)
}
