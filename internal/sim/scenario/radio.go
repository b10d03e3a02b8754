package scenario

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"castor/internal/sim/dice"
)

// Standard names an amendment of 802.11.
type Standard string

// The standards. 802.11b sends at a fixed rate. The others choose one for each neighbour, with Minstrel.
const (
	B Standard = "b"
	G Standard = "g"
	N Standard = "n"
)

// Interference names a model of overlapping signals.
type Interference string

// The models of interference.
const (
	Additive    Interference = "additive"
	Independent Interference = "independent"
	FirstSignal Interference = "first-signal"
)

// Driver names what a node is told by its radio, and how its frames queue.
type Driver string

// The drivers.
const (
	// Simple tells transmit status and rates, and has one queue that drops when it is full.
	Simple Driver = "simple"
	// Mac80211 tells the same, and runs CoDel on a queue for each neighbour.
	Mac80211 Driver = "mac80211"
	// RaspberryPi tells neither, and broadcasts at the lowest rate.
	RaspberryPi Driver = "raspberry-pi"
)

// Radio describes every node's radios.
type Radio struct {
	Standard Standard `toml:"standard"`
	// Count is the radios of a node. Each has a channel of its own.
	Count         int     `toml:"count"`
	Rate          float64 `toml:"rate"`
	BroadcastRate float64 `toml:"broadcast_rate"`
	Range         float64 `toml:"range"`
	Exponent      float64 `toml:"path_loss_exponent"`
	// Fading is Nakagami's m, or zero for none. The lower, the deeper the fades.
	Fading  float64 `toml:"fading"`
	Sense   float64 `toml:"sense_db"`
	Capture float64 `toml:"capture_db"`
	// Interference says whether overlapping signals add up.
	Interference Interference `toml:"interference"`
	Attempts     int          `toml:"attempts"`
	Queue        int          `toml:"queue"`
	// RTSCTS puts that exchange before every unicast.
	RTSCTS bool `toml:"rts_cts"`
	// ClockError is the most by which two radios' clocks differ. Only temporal leashes read them.
	ClockError Duration `toml:"clock_error"`

	Driver Driver `toml:"driver"`
	// RaspberryPis have that driver, whatever Driver says.
	RaspberryPis Group `toml:"raspberry-pi"`
	// TransmitStatus is whether a driver that can reports a unicast that it gave up on.
	TransmitStatus bool `toml:"transmit_status"`
}

func defaultRadio() Radio {
	return Radio{
		Standard: B, Count: 1, Rate: 1, BroadcastRate: 1, Range: 587, Exponent: 4, Sense: 10, Capture: 10, Interference: Additive,
		Attempts: 7, Queue: 50, Driver: Simple, TransmitStatus: true, ClockError: Duration{183 * time.Nanosecond},
	}
}

// FixedRate returns the Mbit/s of all unicasts, or zero if the radio chooses.
func (r Radio) FixedRate() float64 {
	if r.Standard == B {
		return r.Rate
	}
	return 0
}

// SenseMargin returns how many dB below a decodable signal one still holds off a sender.
// A radio that chooses its rate decodes down to the noise, and senses nothing below that.
func (r Radio) SenseMargin() float64 {
	if r.Standard == B {
		return r.Sense
	}
	return 0
}

// Drivers returns each node's in one run.
func (s *Scenario) Drivers(seed dice.Seed) []Driver {
	drivers, pis, names := slices.Repeat([]Driver{s.Radio.Driver}, s.Nodes), s.Radio.RaspberryPis, s.Names()
	for _, name := range pis.Nodes {
		drivers[slices.Index(names, name)] = RaspberryPi
	}
	for _, node := range seed.Rand("drivers", 0).Perm(s.Nodes)[:pis.Size(s.Nodes)-len(pis.Nodes)] {
		drivers[node] = RaspberryPi
	}
	return drivers
}

func (s *Scenario) validateRadio() error {
	r, usual := s.Radio, defaultRadio()
	if err := oneOf("radio.standard", r.Standard, B, G, N); err != nil {
		return err
	}
	broadcastRates := []float64{1, 2, 5.5, 11}
	if r.Standard != B {
		broadcastRates = []float64{1, 2, 5.5, 6, 9, 11, 12, 18, 24, 36, 48, 54}
	}
	switch {
	case r.Standard != B && r.Rate != usual.Rate:
		return errors.New("radio.rate is for 802.11b, and other standards choose their rates: leave it out")
	case r.Standard != B && r.Sense != usual.Sense:
		return errors.New("radio.sense_db is for 802.11b, and other standards sense all that they can decode: leave it out")
	case r.Fading != 0 && !(r.Fading >= 0.5 && r.Fading <= 100):
		return fmt.Errorf("radio.fading is %v: use 0 for none, or Nakagami's m from 0.5 to 100", r.Fading)
	case r.Fading != 0 && !s.OnPlane():
		return errors.New("radio.fading needs places, and a topology's links have their own qualities: set it to 0")
	}
	return cmp.Or(
		between("radio.count", r.Count, 1, 2),
		oneOf("radio.rate", r.Rate, 1, 2, 5.5, 11),
		oneOf("radio.broadcast_rate", r.BroadcastRate, broadcastRates...),
		between("radio.range", r.Range, 1, 100_000),
		between("radio.path_loss_exponent", r.Exponent, 2, 6),
		between("radio.sense_db", r.Sense, 0, 30),
		between("radio.capture_db", r.Capture, 1, 30),
		oneOf("radio.interference", r.Interference, Additive, Independent, FirstSignal),
		between("radio.attempts", r.Attempts, 1, 255),
		between("radio.queue", r.Queue, 1, 10_000),
		oneOf("radio.driver", r.Driver, Simple, Mac80211, RaspberryPi),
		s.validateGroup("radio.raspberry-pi", &r.RaspberryPis),
	)
}

// NeedsNS3 returns the key that asks for more than the built-in engine has, if any.
func (r Radio) NeedsNS3() (key string) {
	switch {
	case r.Standard != B:
		return "radio.standard"
	case r.Fading != 0:
		return "radio.fading"
	}
	return ""
}

// NeedsBuiltin returns the key that tunes the built-in engine's receiver, if any. ns-3 has its own.
func (r Radio) NeedsBuiltin() (key string) {
	switch usual := defaultRadio(); {
	case r.Capture != usual.Capture:
		return "radio.capture_db"
	case r.Interference != usual.Interference:
		return "radio.interference"
	case r.RTSCTS:
		return "radio.rts_cts"
	}
	return ""
}
