package medium

import (
	"math/rand/v2"
	"time"

	"castor/internal/base/mono"
	"castor/internal/sim/event"
)

// Medium is the built-in engine's Air.
type Medium struct {
	Config
	Channel  Channel
	Stations []*Station
	Counters Counters

	loop     *event.Loop
	random   *rand.Rand
	owners   map[Address]*Station
	watchers []func(Transmission)
}

// New returns a medium with idle stations.
func New(loop *event.Loop, config Config, channel Channel, stations int, random *rand.Rand) *Medium {
	m := &Medium{Config: config, Channel: channel, loop: loop, random: random, owners: map[Address]*Station{}}
	for number := range stations {
		m.Stations = append(m.Stations, newStation(m, number))
	}
	return m
}

// Radio implements Air.
func (m *Medium) Radio(node int) Radio { return m.Stations[node] }

// Repeat implements Air.
func (m *Medium) Repeat(w Wormhole) { m.Channel = w }

// Totals implements Air.
func (m *Medium) Totals() Counters { return m.Counters }

// Watch implements Air.
func (m *Medium) Watch(watcher func(Transmission)) { m.watchers = append(m.watchers, watcher) }

// Jam implements Air.
func (m *Medium) Jam(from int, duration time.Duration) {
	signals := m.Channel.Reach(m.loop.Now(), from, nil)
	for _, signal := range signals {
		m.Stations[signal.Station].signalStarts(nil, signal.Power, false)
	}
	m.loop.After(duration, func() {
		for _, signal := range signals {
			m.Stations[signal.Station].signalEnds(nil, signal.Power, 0)
		}
	})
}

// radiate starts a station's transmission: a frame, or a MAC ACK if that is nil.
func (m *Medium) radiate(from *Station, frame []byte) {
	sent := Transmission{From: from.number, Bytes: PreambleBytes + ackBytes, Airtime: ackTime}
	if frame != nil {
		sent = Transmission{from.number, frame, PreambleBytes + macBytes(len(frame)), Airtime(len(frame), from.Rate(Destination(frame)))}
	}
	m.start(from, sent)
	from.airTimer.Set(m.loop.Now().Add(sent.Airtime))
}

func (m *Medium) start(from *Station, sent Transmission) {
	from.signals = m.Channel.Reach(m.loop.Now(), from.number, sent.Frame)
	for _, signal := range from.signals {
		decodable := signal.Quality == 1 || signal.Quality > 0 && m.random.Float64() < signal.Quality
		m.Stations[signal.Station].signalStarts(from, signal.Power, decodable)
	}
	for _, watcher := range m.watchers {
		watcher(sent)
	}
}

// endFrame takes a station's frame off the air and hands it to those who got
// it. It returns the station that owes a MAC ACK, if any.
func (m *Medium) endFrame(from *Station, sent *queued) (acknowledger *Station) {
	broadcast := IsBroadcast(sent.frame)
	var addressee *Station
	var reserved mono.Time
	if !broadcast {
		addressee, reserved = m.owners[Destination(sent.frame)], m.loop.Now().Add(sifs+ackTime)
	}
	for _, signal := range from.signals {
		station := m.Stations[signal.Station]
		decoded := station.signalEnds(from, signal.Power, reserved)
		if decoded && station.overhear != nil {
			station.overhear(sent.frame)
		}
		if !broadcast && station != addressee {
			continue
		}
		if !decoded {
			if signal.Quality == 1 {
				m.Counters.Collisions++
			}
			continue
		}
		m.Counters.Receptions++
		// A retry whose MAC ACK was lost is filtered by its sequence number.
		if !signal.Swallowed && (broadcast || !sent.received) {
			sent.received = true
			station.driver.Received(sent.frame)
		}
		acknowledger = addressee
	}
	return acknowledger
}

// endACK takes a MAC ACK off the air and reports whether its addressee got it.
func (m *Medium) endACK(from, to *Station) (heard bool) {
	for _, signal := range from.signals {
		station := m.Stations[signal.Station]
		if station.signalEnds(from, signal.Power, 0) && station == to {
			heard = true
		}
	}
	return heard
}
