//go:build !race

package attack_test

import (
	"testing"

	"castor/internal/sim"
	"castor/internal/sim/attack"
	"castor/internal/sim/medium"
	"castor/internal/sim/simtest"
	"castor/internal/sim/traffic"
	"castor/internal/wire"
)

// floodCosts returns the cost at which each node sends the first flood on the line s a m b d.
func floodCosts(t *testing.T, trueCosts string) map[string]wire.PathCost {
	t.Helper()
	e := simtest.Experiments(t, "table1", sim.Castor, `topology.chains=["s a m b d"]`, `traffic.pairs=[["s","d"]]`,
		`attack.blackhole.nodes=["m"]`, "duration=2s", "attack.true_costs="+trueCosts)[0]
	n := simtest.Network(t, e, 1)
	cast, costs := n.Scenario.Cast(1), map[string]wire.PathCost{}
	attackers, err := attack.Install(n, cast)
	if err != nil {
		t.Fatal(err)
	}
	traffic.Start(n, cast.Flows, attackers)
	n.Watch(func(sent medium.Transmission) {
		f, err := wire.ParseFrame(sent.Frame)
		if err != nil {
			return // a MAC ACK
		}
		name := n.Scenario.Names()[sent.From]
		for m, rest, err := wire.NextMessage(attack.MessagesOf(f)); err == nil; m, rest, err = wire.NextMessage(rest) {
			if p, ok := attack.ParsePKT(m); ok && m.IsFlood() && !costs[name].Known() {
				costs[name] = p.WayCost
			}
		}
	})
	if err := n.Engine.RunUntil(n.At(n.Scenario.Duration.Duration)); err != nil {
		t.Fatal(err)
	}
	return costs
}

func TestALiarUnderstatesAFloodsCostAsFarAsItMay(t *testing.T) {
	if c := floodCosts(t, "none"); c["m"] != wire.LeastPathCost || c["a"] <= c["m"] {
		t.Errorf("with any lie allowed: %v", c)
	}
	if c := floodCosts(t, "chained"); c["m"] != c["a"] || !c["m"].Known() {
		t.Errorf("under a chain: %v", c)
	}
	if c := floodCosts(t, "floods"); c["m"] <= c["a"] {
		t.Errorf("with no lie allowed: %v", c)
	}
}

func TestWithAllCostsTrueABlackholeTellsNoLie(t *testing.T) {
	frames := func(change string) string {
		return simtest.Run(t, "testdata/detour.toml", sim.Castor, 1, `attack.blackhole.nodes=["m"]`, "attack.start=0s", change).FramesHash
	}
	if silent := frames("attack.lie=false"); frames("attack.true_costs=all") != silent || frames("attack.true_costs=floods") == silent {
		t.Error("only true_costs=all should send the frames of lie=false")
	}
}
