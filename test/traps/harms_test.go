//go:build !race

package traps

import (
	"cmp"
	"math"

	"castor/internal/sim/result"
)

// figure reads a harm from one run.
type figure func(result.Summary) float64

// percentLost counts the packets near a flooder too.
func percentLost(s result.Summary) float64 { return 100 * (1 - *cmp.Or(s.Delivery, s.ExposedDelivery)) }

func duplicates(s result.Summary) float64 { return float64(s.Duplicates) }

// usualDelay is the 90th percentile: some seeds start on the prompt relay anyway.
func usualDelay(s result.Summary) float64 {
	if s.Delay == nil {
		return math.Inf(1)
	}
	return s.Delay.P90
}

// swallowed counts the unicasts that honest nodes entrusted to a blackhole.
func swallowed(s result.Summary) float64 { return float64(s.Attacks["dropped"]) }

// handedBack counts the unicasts that honest nodes entrusted to a relay that leads back to them.
func handedBack(s result.Summary) float64 { return float64(s.Attacks["handed_back"]) }

// delayedInTime counts the PKTs that a relay held back, and was not blamed for.
func delayedInTime(s result.Summary) float64 {
	return float64(s.Attacks["delayed"]) - float64(s.Counters["timeouts"])
}

func retransmissions(s result.Summary) float64 { return float64(s.Counters["rescues"]) }

func pktsSent(s result.Summary) float64 {
	return float64(s.Counters["pkts_unicast"] + s.Counters["pkts_broadcast"])
}

func kilobytesFlooded(s result.Summary) float64 { return float64(s.AirBytes["broadcast_data"]) / 1000 }

func counter(name string) figure {
	return func(s result.Summary) float64 { return float64(s.Counters[name]) }
}

func drops(name string) figure {
	return func(s result.Summary) float64 { return float64(s.Drops[name]) }
}
