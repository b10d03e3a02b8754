//go:build !race

package traffic_test

import (
	"fmt"
	"math"
	"testing"

	"castor/internal/sim"
	"castor/internal/sim/simtest"
)

var small = []string{"nodes=6", "side=700", "duration=8s", "measure_from=4s", "traffic.apart=0"}

func TestEachPatternArrivesInASmallMesh(t *testing.T) {
	for name, sent := range map[string]int{"call": 400, "gateway": 20, "all-to-all": 30, "positions": 120} {
		s := simtest.Run(t, name, sim.Castor, 1, small...)
		if s.Sent != sent || *s.OnTime.Within1s < 0.9 || *s.Airtime <= 0 {
			t.Errorf("%s: %v of %d packets came within 1 s, in %v of airtime; want %d", name, *s.OnTime.Within1s, s.Sent, *s.Airtime, sent)
		}
	}
}

// Two flows send 4 packets a second for 8 s, and the surge lasts from 2 s to 4 s.
func TestASurgeAddsItsPacketsAndEnds(t *testing.T) {
	for surge, added := range map[string]int{"flows=3,rate=0": 3 * 8, "flows=0,rate=10": 2 * 12, "flows=3,rate=10": 2*12 + 3*20} {
		for from, want := range map[int]int{0: 64 + added, 2: 48 + added, 4: 32} {
			s := simtest.Run(t, "surge", sim.Oracle, 1, append(small, "traffic.flows=2", fmt.Sprintf("measure_from=%ds", from),
				"traffic.surge={from='2s',until='4s',"+surge+"}")...)
			if s.Sent != want || math.Abs(s.Offered-*s.Goodput) > 0.01 {
				t.Errorf("%s, from %d s: %d packets, want %d; %v of %v kbit/s arrived", surge, from, s.Sent, want, *s.Goodput, s.Offered)
			}
		}
	}
}

// One hop of 11 Mbit/s carries about 4.5 Mbit/s of TCP, with its ACKs.
func TestDownloadsShareALink(t *testing.T) {
	for _, pairs := range []string{`[["a","b"]]`, `[["a","b"],["a","b"],["b","a"]]`} {
		s := simtest.Run(t, "download", sim.Oracle, 1, append(small, `topology.chains=["a b"]`, "traffic.pairs="+pairs)...)
		if *s.Goodput < 4000 || *s.Goodput > 5500 || s.Delivery != nil || s.OnTime.Within1s != nil {
			t.Errorf("%s: %v kbit/s, and a delivery of %v", pairs, *s.Goodput, s.Delivery)
		}
	}
}
