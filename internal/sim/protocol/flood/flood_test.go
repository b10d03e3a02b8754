package flood_test

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"castor/internal/sim"
	"castor/internal/sim/simtest"
	"castor/internal/sim/traffic"
)

func TestMulticastReachesEveryOtherNodeOnce(t *testing.T) {
	e := simtest.Experiments(t, "table1", sim.Flood, `topology.chains=["a b c d", "b d"]`, "traffic.flows=1")[0]
	n := simtest.Network(t, e, 1)
	copies := make([]int, len(n.Hosts))
	for i, host := range n.Hosts {
		host.Deliver = func([]byte) { copies[i]++ }
	}
	n.Loop.RunUntil(n.At(0))
	n.Hosts[0].Send(traffic.UDP(n.Hosts[0].Address, netip.MustParseAddr("239.1.2.3"), 1, nil))
	n.Loop.RunUntil(n.At(time.Second))
	if want := []int{0, 1, 1, 1}; !slices.Equal(copies, want) {
		t.Errorf("the nodes got %v copies, want %v", copies, want)
	}
}
