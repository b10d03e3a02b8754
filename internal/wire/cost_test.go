package wire

import (
	"math"
	"net/netip"
	"slices"
	"testing"
	"time"
)

func TestPathCostsRiseInStepsOfASixteenthAtMost(t *testing.T) {
	if least := LeastPathCost.Airtime(); least != 0 {
		t.Errorf("the least cost is %v", least)
	}
	for c := LeastPathCost; c < math.MaxUint8; c++ {
		airtime, next := c.Airtime(), (c + 1).Airtime()
		if step := next - airtime; step <= 0 || step > costUnit+airtime/16 {
			t.Errorf("cost %d is %v, and the next %v", c, airtime, next)
		}
		if exact, above := PathCostOf(airtime), PathCostOf(next-1); exact != c || above != c+1 || PathCostOf(airtime+1) != c {
			t.Errorf("%v is cost %d and nearly the next %d, want %d and %d", airtime, exact, above, c, c+1)
		}
	}
}

// These values are on the wire.
func TestPathCostsOfKnownAirtimes(t *testing.T) {
	for airtime, want := range map[time.Duration]PathCost{
		-time.Second: 16, 0: 16, 8 * time.Microsecond: 17, 128 * time.Microsecond: 32, 1920 * time.Microsecond: 80,
		4063104 * time.Microsecond: 255, 5 * time.Second: NoPathCost, math.MaxInt64: NoPathCost,
	} {
		if got := PathCostOf(airtime); got != want {
			t.Errorf("%v is cost %d, want %d", airtime, got, want)
		}
	}
}

func TestLookupSizeCountsWholeTargets(t *testing.T) {
	lookup := Target{Name: "bob"}.Append(Target{Addr: netip.MustParseAddr("10.77.0.1")}.Append([]byte{byte(PayloadLookup)}))
	for want, payload := range [][]byte{{byte(PayloadPresence), 1, 0}, lookup[:len(lookup)-1], lookup, append(slices.Clone(lookup), 99, 0)} {
		if got := LookupSize(payload); got != want {
			t.Errorf("%x has %d targets, want %d", payload, got, want)
		}
	}
}
