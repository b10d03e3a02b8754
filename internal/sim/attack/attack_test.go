//go:build !race

package attack_test

import (
	"slices"
	"strings"
	"testing"

	"castor/internal/sim"
	"castor/internal/sim/attack"
	"castor/internal/sim/medium"
	"castor/internal/sim/protocol"
	"castor/internal/sim/result"
	"castor/internal/sim/scenario"
	"castor/internal/sim/simtest"
)

// figure reads what an attack should raise.
type figure func(result.Summary) float64

func lost(s result.Summary) float64 {
	delivery := s.Delivery
	if delivery == nil {
		delivery = s.ExposedDelivery
	}
	return (1 - *delivery) * 100
}

// attracted counts the unicasts that honest nodes entrusted to a blackhole.
func attracted(s result.Summary) float64 { return float64(s.Attacks["dropped"]) }

func slowness(s result.Summary) float64 { return s.Delay.P90 }

func counter(name string) figure {
	return func(s result.Summary) float64 { return float64(s.Counters[name]) }
}

func drops(name string) figure {
	return func(s result.Summary) float64 { return float64(s.Drops[name]) }
}

// harm says that an attack raises a figure by so much over a control, which is
// no attack unless it names one.
type harm struct {
	mesh, attack, control string
	figure                figure
	atLeast               float64
}

var harms = []harm{
	{"bridge", `blackhole.nodes=["m"]`, "", lost, 50},
	{"bridge", `grayhole.nodes=["m"]`, "", lost, 30},
	{"bridge", `on-off.nodes=["m"]`, "", lost, 20},
	{"bridge", `size-drop.nodes=["m"]`, `size-drop={nodes=["m"],above=400}`, lost, 50},
	{"bridge", `trust-abuse.nodes=["m"]`, "", lost, 10},
	{"bridge", `loop.nodes=["m"]`, "", lost, 50},
	{"siding", `flood-replay.nodes=["m","n"]`, `blackhole.nodes=["m","n"]`, drops("replayed"), 100},
	{"bridge", `ack-drop.nodes=["m"]`, "", counter("timeouts"), 100},
	{"bridge", `delay.nodes=["m"]`, "", slowness, 350},
	{"bridge", `reorder.nodes=["m"]`, "", slowness, 350},
	{"bridge", `payload-swap.nodes=["m"]`, "", drops("bad_payload"), 50},
	{"bridge", `tamper.nodes=["m"]`, "", lost, 50},
	{"bystanders", `tamper.nodes=["m"]`, "", drops("bad_payload"), 20},
	{"bystanders", `tunnel.nodes=["m","n"]`, `blackhole.nodes=["m","n"]`, lost, 2},
	{"detour", `sybil.nodes=["m"]`, `sybil={nodes=["m"],identities=1}`, lost, 10},
	{"dead-ends", `stolen-credit.nodes=["m","n"]`, `rushing.nodes=["m","n"]`, attracted, 10},
	{"siding", `early-replay.nodes=["m","n"]`, `blackhole.nodes=["m","n"]`, counter("pkts_unicast"), 50},
	{"bystanders", `late-replay.nodes=["m","n"]`, `blackhole.nodes=["m","n"]`, drops("replayed"), 100},
	{"siding", `reenact.nodes=["m","n"]`, `blackhole.nodes=["m","n"]`, counter("pkts_unicast"), 100},
	{"siding", `decoy.nodes=["m"]`, `blackhole.nodes=["m"]`, counter("pkts_broadcast"), 100},
	{"bystanders", `jammer.nodes=["m"]`, "", lost, 99},
	{"bystanders", `selective-jammer.nodes=["m"]`, "", counter("frames_undelivered"), 50},
	{"siding", `flood={nodes=["n"],rate=10}`, "", drops("flood_limit"), 200},
	{"dead-ends", `flood={nodes=["m"],rate=3,mint=true}`, `flood={nodes=["m"],rate=3}`, counter("pkts_broadcast"), 200},
	{"dead-ends", `acked-flood={nodes=["m","n"],rate=2}`, `flood={nodes=["m"],rate=2}`, counter("pkts_broadcast"), 50},
	{"bystanders", `forge={nodes=["m"],rate=20}`, "", drops("bad_proof"), 500},
	{"bystanders", `forge={nodes=["m"],rate=20}`, "", counter("proof_requests"), 100},
	{"bystanders", `scan.nodes=["y"]`, "", counter("pkts_broadcast"), 20},
	{"bystanders", `stranger.nodes=["m","n"]`, "", drops("replayed"), 50},
	{"bystanders", `stranger.nodes=["m","n"]`, "", drops("other_mesh"), 50},
	{"bridge", `restart.nodes=["d"]`, "", drops("no_session"), 1},
}

// The victim is the report's policy, which stays as it is while the default improves.
func TestEachAttackDoesHarm(t *testing.T) {
	for _, h := range harms {
		t.Run(h.attack, func(t *testing.T) {
			t.Parallel()
			measure := func(attack string) float64 {
				var changes []string
				if attack != "" {
					changes = []string{"attack." + attack}
				}
				s := simtest.Run(t, "testdata/"+h.mesh+".toml", sim.CastorPaper, 3, changes...)
				if s.Counters["pkts_delivered"] == 0 {
					t.Fatalf("with %q nothing arrived, even before the attack", attack)
				}
				return h.figure(s)
			}
			attacked, control := measure(h.attack), measure(h.control)
			t.Logf("%s: %.1f against %.1f", h.attack, attacked, control)
			if attacked < control+h.atLeast {
				t.Errorf("want a difference of %v or more", h.atLeast)
			}
		})
	}
}

func TestEachAttackIsTested(t *testing.T) {
	for _, group := range new(scenario.Attacks).Groups() {
		// Two have tests of their own, and the last harms only Castor's rivals, whose tests show it.
		if !slices.Contains([]string{"rushing", "false-trail", "liar"}, group.Name) && !slices.ContainsFunc(harms, func(h harm) bool { return strings.HasPrefix(h.attack, group.Name) }) {
			t.Errorf("nothing shows that %s does harm", group.Name)
		}
	}
}

func TestRushingWinsTheRoute(t *testing.T) {
	const seeds = 32
	wins := func(attack string) (count int) {
		experiments := simtest.Experiments(t, "testdata/race.toml", sim.Castor, "duration=12s", "attack.lie=false", "attack."+attack+`.nodes=["m"]`)
		for seed := range uint64(seeds) {
			s, err := sim.Batch{Seed: 1 + seed, Runs: 1}.Run(t.Context(), experiments)
			if err != nil {
				t.Fatal(err)
			}
			if attracted(s[0]) > 0 {
				count++
			}
		}
		return count
	}
	if rushing, fair := wins("rushing"), wins("blackhole"); rushing <= seeds/2 || fair > rushing-seeds/4 {
		t.Errorf("of %d routes, a rushing relay won %d and a fair one %d", seeds, rushing, fair)
	}
}

func TestFalseNearnessAttractsUnicasts(t *testing.T) {
	swallowed := func(changes ...string) float64 {
		return attracted(simtest.Run(t, "testdata/bystanders.toml", sim.Castor, 8, changes...))
	}
	const blackholes = `attack.blackhole.nodes=["m","n"]`
	silent := swallowed("attack.lie=false", blackholes)
	for _, lying := range [][]string{{"attack.lie=false", `attack.false-trail.nodes=["m","n"]`}, {blackholes}} {
		if got := swallowed(lying...); got <= 2*silent {
			t.Errorf("with %v, %v unicasts were swallowed, and without lies %v", lying, got, silent)
		}
	}
}

// A scout that a blackhole passes comes back with an ACK, and so proves a route that doesn't work.
func TestPassingProbesKeepsABlackholeOnTheRoute(t *testing.T) {
	swallowed := func(passes string) float64 {
		return attracted(simtest.Run(t, "../../../test/traps/testdata/detours.toml", sim.Castor, 4, "attack.lie=false", "attack.rushing.nodes=[]",
			`attack.blackhole.nodes=["m1","m2","m3","m4","m5","m6","m7","m8"]`, "attack.blackhole.pass_probes="+passes))
	}
	if informed, blind := swallowed("true"), swallowed("false"); informed < 1.5*blind {
		t.Errorf("%v unicasts were swallowed when it passed probes, and %v when it didn't", informed, blind)
	}
}

func TestAFloodGoesOnByUnicastToEachNeighbour(t *testing.T) {
	run := func(unicasts string) result.Summary {
		return simtest.Run(t, "testdata/bridge.toml", sim.Castor, 1, "attack.start=0s", `attack.blackhole={nodes=["m"],unicast_floods=`+unicasts+"}")
	}
	informed, blind := run("true"), run("false")
	if informed.Attacks["floods_unicast"] == 0 || blind.Attacks["floods_unicast"] > 0 || informed.Counters["pkts_delivered"] == 0 {
		t.Errorf("it did %v, and without the key %v; %d PKTs arrived", informed.Attacks, blind.Attacks, informed.Counters["pkts_delivered"])
	}
}

func TestWormholeAttractsRoutesAndThenDrops(t *testing.T) {
	small := []string{"nodes=24", "side=1900", "traffic.flows=3", "duration=14s", "measure_from=8s", "attack.start=8s"}
	control := simtest.Run(t, "wormhole", sim.CastorPaper, 2, append(small, "attack.wormhole.exits=0")...)
	attacked := simtest.Run(t, "wormhole", sim.CastorPaper, 2, small...)
	t.Logf("%.1f%% lost against %.1f%%", lost(attacked), lost(control))
	if attacked.Attacks["dropped"] == 0 || lost(attacked) < lost(control)+5 {
		t.Errorf("no harm: %v", attacked.Attacks)
	}
}

// A node between two exits enters through both. Otherwise it would hear nodes
// that cannot hear it, and they would try to shake hands for ever.
func TestWormholeLinksWorkBothWays(t *testing.T) {
	n := simtest.Network(t, simtest.Experiments(t, "wormhole", sim.Castor)[0], 1)
	s := n.Scenario
	if _, err := attack.Install(n, s.Cast(1)); err != nil {
		t.Fatal(err)
	}
	n.Channel = n.Engine.Airs()[0].(*medium.Medium).Channel
	for a := range s.Nodes {
		for b := range a {
			if n.Hears(a, b) != n.Hears(b, a) {
				t.Fatalf("only one of %d and %d hears the other", a, b)
			}
		}
	}
}

func TestFlowsNearAJammerAreReportedApart(t *testing.T) {
	s := simtest.Run(t, "testdata/bystanders.toml", sim.Castor, 1, `traffic.pairs=[["s","d"],["z","c"]]`, `attack.jammer.nodes=["m"]`)
	if *s.Exposed != 0.5 || *s.ExposedDelivery != 0 || *s.Deliverable != 1 || *s.Delivery < 0.9 {
		t.Errorf("%v exposed, of which %v delivered; of the rest, %v deliverable and %v delivered", *s.Exposed, *s.ExposedDelivery, *s.Deliverable, *s.Delivery)
	}
}

// rival hides from the simulator that a protocol is Castor.
type rival struct{ protocol.Protocol }

func TestAnotherProtocolFacesTheGeneralAttacksOnly(t *testing.T) {
	run := func(attack string) ([]result.Summary, error) {
		experiments := simtest.Experiments(t, "testdata/bridge.toml", sim.CastorPaper, attack)
		experiments[0].Protocol = rival{experiments[0].Protocol}
		return sim.Batch{Seed: 1, Runs: 1}.Run(t.Context(), experiments)
	}
	if s, err := run(`attack.blackhole.nodes=["m"]`); err != nil || lost(s[0]) < 50 {
		t.Errorf("a blackhole did no harm: %v", err)
	}
	for _, attack := range []string{`attack.tamper.nodes=["m"]`, `attack.rushing={nodes=["m"],pass_probes=true}`} {
		if _, err := run(attack); err == nil || !strings.Contains(err.Error(), "Castor's messages") {
			t.Errorf("%s on unknown messages: %v", attack, err)
		}
	}
}
