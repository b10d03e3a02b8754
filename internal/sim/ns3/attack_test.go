//go:build ns3

package ns3_test

import (
	"testing"
	"time"

	"castor/internal/base/mono"
	"castor/internal/sim"
	"castor/internal/sim/medium"
	"castor/internal/sim/result"
	"castor/internal/sim/scenario"
	"castor/internal/sim/simtest"
)

func delivered(s result.Summary) float64 {
	if s.Delivery == nil {
		return *s.ExposedDelivery
	}
	return *s.Delivery
}

// These are the attacks that need something of the radio, or of ns-3's routers.
func TestAttacksStopAFlowThatHasNoOtherWay(t *testing.T) {
	for _, c := range []struct{ protocol, chain, attack string }{
		{sim.Castor, "b m", "jammer"},
		{sim.NS3OLSR, "a m b", "selective-jammer"},
		{sim.NS3OLSR, "", "blackhole"},
		{sim.NS3AODV, "", "blackhole"},
	} {
		t.Run(c.protocol+"/"+c.attack, func(t *testing.T) {
			t.Parallel()
			chains := `["a m d"]`
			if c.chain != "" {
				chains = `["a b d", "` + c.chain + `"]`
			}
			mesh := line("topology.chains="+chains, "warmup=12s", "traffic.rate=10", "measure_from=2s")
			calm, attacked := run(t, "call", c.protocol, mesh...), run(t, "call", c.protocol, append(mesh, "attack.start=1s", "attack."+c.attack+`.nodes=["m"]`)...)
			if delivered(calm) < 0.95 || delivered(attacked) > 0.1 {
				t.Errorf("%v arrived under attack, and %v without", delivered(attacked), delivered(calm))
			}
		})
	}
}

func TestAWormholeLinksDistantNodesAndThenSwallowsTheirData(t *testing.T) {
	t.Parallel()
	// The plane is as wide as the exits are apart, and most pairs are out of each other's range.
	mesh := short("nodes=8", "side=1500", "attack.wormhole.exits=4", "traffic.flows=4", "traffic.apart=900", "duration=6s", "measure_from=3s")
	open := run(t, "wormhole", sim.AODV, append(mesh, "attack.start=5999ms")...)
	closed := run(t, "wormhole", sim.AODV, append(mesh, "attack.start=2s")...)
	none := run(t, "wormhole", sim.AODV, append(mesh, "attack.wormhole.exits=0")...)
	if delivered(open) < delivered(none)+0.2 || delivered(closed) > delivered(open)-0.2 || closed.Medium.Undelivered > 0 {
		t.Errorf("%v arrived through it, %v without it, and %v once it dropped; %d radios noticed",
			delivered(open), delivered(none), delivered(closed), closed.Medium.Undelivered)
	}
}

func TestARushingRadioGoesFirst(t *testing.T) {
	t.Parallel()
	n := simtest.Network(t, simtest.ExperimentsOn(t, sim.NS3, "table1", sim.Flood, "nodes=3", "side=10")[0], 1)
	for _, host := range n.Hosts {
		host.Protocol = nil
	}
	n.Hosts[2].Radios[0].Rush(0)
	var order []int
	n.Watch(func(sent medium.Transmission) { order = append(order, sent.From) })
	broadcast := append([]byte{0xff}, make([]byte, 500)...)
	const rounds = 20
	for round := range rounds {
		start := mono.Time(0).Add(time.Duration(round+1) * 100 * time.Millisecond)
		n.Loop.At(start, func() { n.Hosts[0].Radios[0].Send(broadcast) })
		n.Loop.At(start.Add(time.Millisecond), func() { // while the first is on the air
			n.Hosts[1].Radios[0].Send(broadcast)
			n.Hosts[2].Radios[0].Send(broadcast)
		})
	}
	if err := n.Engine.RunUntil(n.At(0)); err != nil || len(order) != 3*rounds {
		t.Fatalf("%d transmissions: %v", len(order), err)
	}
	first := 0
	for round := range rounds {
		if order[3*round+1] == 2 {
			first++
		}
	}
	if first < rounds-2 { // the other may draw no backoff either
		t.Errorf("it went first in %d of %d rounds", first, rounds)
	}
}

func TestEveryAttackerActs(t *testing.T) {
	t.Parallel()
	experiments := simtest.ExperimentsOn(t, sim.NS3, "table1", sim.Castor, "nodes=39", "side=3000", "warmup=2s", "duration=2s",
		"traffic.flows=2", "traffic.rate=10", "radio.rate=11", "attack.start=1s", "attack.sybil.identities=3")
	attacks := &experiments[0].Scenario.Attack
	for _, group := range attacks.Groups() {
		group.Count = 1
	}
	attacks.Jammer.Count = 0 // it would silence the others
	attacks.Tunnel, attacks.Reenact, attacks.AckedFlood.Group = scenario.Group{Count: 2}, scenario.Group{Count: 2}, scenario.Group{Count: 2}
	summaries, err := sim.Batch{Seed: 1, Runs: 1}.Run(t.Context(), experiments)
	if err != nil {
		t.Fatal(err)
	}
	// To replay and to alter they must overhear, and send under others' addresses.
	for _, deed := range []string{"replayed", "altered", "forged", "flooded", "tunnelled", "restarted", "scanned"} {
		if summaries[0].Attacks[deed] == 0 {
			t.Errorf("nothing was %s: %v", deed, summaries[0].Attacks)
		}
	}
}

func TestNS3sRoutersComeBackAfterARestart(t *testing.T) {
	for _, protocol := range []string{sim.NS3AODV, sim.NS3OLSR} {
		t.Run(protocol, func(t *testing.T) {
			t.Parallel()
			s := run(t, "call", protocol, line("warmup=12s", "traffic.rate=5", "attack.start=1s", `attack.restart.nodes=["b"]`, "duration=25s", "measure_from=20s")...)
			if *s.Recovery == 0 || *s.Delivery < 0.95 {
				t.Errorf("%v arrived, after a gap of %v s", *s.Delivery, *s.Recovery)
			}
		})
	}
}
