package wifi

import (
	"fmt"
	"math/bits"
	"slices"
	"strconv"
	"strings"
)

// BitRate is one of the rates of 802.11a, b and g, which are all that Linux can
// broadcast at. It counts in 500 kbit/s, as beacons do. Zero is "not set".
type BitRate uint8

// Mbps is 1 Mbit/s.
const Mbps BitRate = 2

// The rates at which a radio broadcasts unless its config says otherwise.
const (
	DefaultBroadcastRate2GHz = 1 * Mbps
	DefaultBroadcastRate5GHz = 6 * Mbps
)

var (
	bitRates = []BitRate{1 * Mbps, 2 * Mbps, 11 * Mbps / 2, 6 * Mbps, 9 * Mbps, 11 * Mbps, 12 * Mbps, 18 * Mbps, 24 * Mbps, 36 * Mbps, 48 * Mbps, 54 * Mbps}
	rates11b = RatesOf(1*Mbps, 2*Mbps, 11*Mbps/2, 11*Mbps)
	allRates = RatesOf(bitRates...)
)

// ParseBitRate takes Mbit/s.
func ParseBitRate(megabits float64) (BitRate, error) {
	if at := slices.IndexFunc(bitRates, func(r BitRate) bool { return r.Megabits() == megabits }); at >= 0 {
		return bitRates[at], nil
	}
	return 0, fmt.Errorf("%v is not a rate in Mbit/s: use one of %s", megabits, allRates)
}

// Megabits returns the rate in Mbit/s.
func (r BitRate) Megabits() float64 { return float64(r) / float64(Mbps) }

// String returns Mbit/s, without the unit.
func (r BitRate) String() string { return strconv.FormatFloat(r.Megabits(), 'f', -1, 64) }

// RateSet is a set of bit rates.
type RateSet uint16

// RatesOf leaves out what is no rate, such as the markers that beacons list among them.
func RatesOf(rates ...BitRate) RateSet {
	var set RateSet
	for _, rate := range rates {
		if at := slices.Index(bitRates, rate); at >= 0 {
			set |= 1 << at
		}
	}
	return set
}

func (s RateSet) rates() []BitRate {
	return slices.DeleteFunc(slices.Clone(bitRates), func(r BitRate) bool { return s&RatesOf(r) == 0 })
}

// lowest is zero for an empty set.
func (s RateSet) lowest() BitRate {
	if s == 0 {
		return 0
	}
	return bitRates[bits.TrailingZeros16(uint16(s))]
}

// String returns a list in TOML.
func (s RateSet) String() string {
	var words []string
	for _, rate := range s.rates() {
		words = append(words, rate.String())
	}
	return "[" + strings.Join(words, ", ") + "]"
}

// ratesOn returns those that a channel has. Channel 0 stands for the default, which is at 2.4 GHz.
func ratesOn(channel int) RateSet {
	switch {
	case channel == channelOnlyFor11b:
		return rates11b
	case is5GHz(channel):
		return allRates &^ rates11b
	}
	return allRates
}

func defaultBroadcastRate(channel int) BitRate {
	switch {
	case channel == channelOnlyFor11b:
		return rates11b.lowest()
	case is5GHz(channel):
		return DefaultBroadcastRate5GHz
	}
	return DefaultBroadcastRate2GHz
}

// linuxBasicRates are those of a mesh point that is given none, as a node of release 019c83e is.
func linuxBasicRates(channel int) RateSet {
	if is5GHz(channel) {
		return RatesOf(6*Mbps, 12*Mbps, 24*Mbps)
	}
	return RatesOf(1 * Mbps)
}
