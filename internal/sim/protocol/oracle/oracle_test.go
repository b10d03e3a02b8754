package oracle_test

import (
	"testing"

	"castor/internal/sim"
	"castor/internal/sim/simtest"
)

func TestItTakesTheRouteOfLeastAirtimeAmongHonestNodes(t *testing.T) {
	for _, c := range []struct {
		scenario string
		changes  []string
		hops     uint64
	}{
		{"table1", []string{`topology.chains=["s a b d", "s m d"]`}, 2},
		{"table1", []string{`topology.chains=["s a b d", "s m d"]`, `attack.blackhole.nodes=["m"]`}, 3},
		{"testdata/poor-short-cut.json", nil, 2},
	} {
		s := simtest.Run(t, c.scenario, sim.Oracle, 1, append(c.changes, `traffic.pairs=[["s","d"]]`, "duration=5s")...)
		if *s.Delivery != 1 || s.Medium.Transmissions != c.hops*uint64(s.Sent) {
			t.Errorf("%+v: %v of %d packets arrived, by %d transmissions", c, *s.Delivery, s.Sent, s.Medium.Transmissions)
		}
	}
}

func TestItKeepsUpWithMovingNodes(t *testing.T) {
	s := simtest.Run(t, "blackholes-moving", sim.Oracle, 2, "duration=30s")
	if *s.OnTime.Within150ms < 0.99 {
		t.Errorf("%v came in time", *s.OnTime.Within150ms)
	}
}

func TestASecondRadioDoublesARelaysThroughput(t *testing.T) {
	goodput := func(radios string) float64 {
		return *simtest.Run(t, "download", sim.Oracle, 1,
			`topology.chains=["s r d"]`, `traffic.pairs=[["s","d"]]`, "traffic.apart=0", "duration=12s", "radio.count="+radios).Goodput
	}
	if one, two := goodput("1"), goodput("2"); two < 1.8*one {
		t.Errorf("%v kbit/s with two radios, and %v with one", two, one)
	}
}
