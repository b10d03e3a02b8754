//go:build !race

package protocol_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"castor/internal/sim"
)

// rivals leaves out Castor, Xcastor, ns-3's and the oracle, which are tested in their own packages.
func rivals() []string {
	return slices.DeleteFunc(sim.Protocols(), func(name string) bool {
		return strings.Contains(name, sim.Castor) || slices.Contains([]string{sim.NS3OLSR, sim.NS3AODV, sim.Oracle}, name)
	})
}

func TestEachRivalCrossesARelayUnlessThatDrops(t *testing.T) {
	for _, name := range rivals() {
		t.Run(name, func(t *testing.T) {
			under := func(attack string) float64 {
				return arrived(run(t, "table1", name, 1, append(mesh("s a m b d"), "attack."+attack)...))
			}
			within(t, "no attacker", under("start=0s"), 98, 100)
			// A restarted SEAD relay may take its own old route back. The loop then drowns the long updates that would end it.
			if name != sim.SEADSkipchains {
				within(t, "restart", under(`restart.nodes=["m"]`), 70, 100)
			}
			within(t, "grayhole", under(`grayhole.nodes=["m"]`), 20, 70)
			within(t, "blackhole", under(`blackhole.nodes=["m"]`), 0, 0)
			within(t, "rushing", under(`rushing.nodes=["m"]`), 0, 0)
		})
	}
}

func TestTheWormholeSwallowsPacketsUnlessLinksAreChecked(t *testing.T) {
	immune := []string{sim.AriadneLeashes, sim.AriadneRAP, sim.AriadneTIK, sim.AriadneTIKStrict, sim.SproutTrueLink}
	for _, name := range slices.DeleteFunc(rivals(), func(name string) bool { return name == sim.Flood }) {
		s := run(t, "wormhole", name, 1, "nodes=24", "side=1900", "warmup=15s", "duration=10s", "measure_from=0s", "attack.start=0s")
		if dropped := s.Attacks["dropped"]; (dropped == 0) != slices.Contains(immune, name) {
			t.Errorf("%s lost %d packets to the wormhole", name, dropped)
		}
	}
}

func TestLiesAttractPackets(t *testing.T) {
	// m and n are dead ends, and on no true route.
	bystanders := mesh("s a b c e d", "s m", "n e")
	for _, name := range []string{sim.AODV, sim.DSR, sim.Sprout} {
		attracted := func(attack, lie string) uint64 {
			changes := append(slices.Clone(bystanders), "attack."+attack+`.nodes=["m","n"]`, "attack.liar.fake_links=1", "attack.lie="+lie)
			return run(t, "table1", name, 3, changes...).Attacks["dropped"]
		}
		liars, lying, silent := attracted("liar", "false"), attracted("blackhole", "true"), attracted("blackhole", "false")
		if liars < 10 || lying < 10 || silent > 0 {
			t.Errorf("under %s liars got %d packets, lying blackholes %d, and the report's %d", name, liars, lying, silent)
		}
	}
}

func TestTheSeedAloneDecidesEachRivalsResult(t *testing.T) {
	everything := []string{
		"nodes=30", "mobility.min_speed=30", "mobility.max_speed=60", "warmup=6s", "duration=12s", "attack.start=4s", "attack.wormhole.exits=2",
		"attack.liar.count=2", "attack.tunnel.count=2", "attack.grayhole.count=2", "attack.restart.count=12", "attack.scan={count=1,rate=0.5}",
	}
	for _, name := range rivals() {
		if diff := cmp.Diff(run(t, "table1", name, 1, everything...), run(t, "table1", name, 1, everything...)); diff != "" {
			t.Errorf("%s: %s", name, diff)
		}
	}
}
