//go:build !race

// These tests hold the further mechanisms of Hu's thesis against the attacks that they answer.

package protocol_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"castor/internal/sim"
	"castor/internal/sim/protocol/chain"
	"castor/internal/sim/result"
	"castor/internal/sim/simtest"
)

// seadLiar has m three hops from d, and a two.
func seadLiar(more ...string) []string {
	return slices.Concat(mesh("s m x y d", "s a b d"), []string{`attack.liar.nodes=["m"]`}, more)
}

func TestHashTreeChainsRefuseAMetricPassedOnUnchanged(t *testing.T) {
	for name, refuses := range map[string]bool{sim.SEADChain: false, sim.SEADRooted: false, sim.SEADHashTrees: true, sim.SEADSkipchains: true} {
		s := run(t, "table1", name, 3, seadLiar("duration=60s")...)
		if refuses {
			within(t, name+": metrics refused", float64(s.Drops["bad_hash_chain"]), 10, math.Inf(1))
			within(t, name+": delivery", delivered(s), 99, 100)
		} else {
			within(t, name+": metrics refused", float64(s.Drops["bad_hash_chain"]), 0, 0)
			within(t, name+": delivery", delivered(s), 0, 80)
		}
	}
}

func TestTheWorkOfAFalseUpdateIsBounded(t *testing.T) {
	// k is the greatest metric, and s the number of sequence numbers.
	const k, s = 64.0, float64(chain.Sequences)
	work := func(name string, changes ...string) float64 {
		summary := run(t, "table1", name, 1, seadLiar(append(changes, "attack.liar.forge=true")...)...)
		within(t, name+": delivery", delivered(summary), 99, 100)
		return float64(summary.Counters["hashes_wasted"]) / float64(summary.Drops["bad_hash_chain"])
	}
	// The path's first hash is that of the leaf.
	path := math.Log2(s) + 1
	within(t, "hashes with one long chain, published as up to ks", work(sim.SEADChain), 0.9*k*s, k*s)
	within(t, "with rooted chains, published as k + lg s", work(sim.SEADRooted), k, k+path)

	// With 8 leaves, a step of a hash tree chain has 8 + 8 + 7 hashes. One that skips has 23 branches of 17.
	const step, skip = 23, 23 * 17
	within(t, "with hash trees in one long chain", work(sim.SEADHashTrees), 0.9*k*s*step, k*s*step)
	within(t, "with those in rooted skipchains, published as about √k of each step", work(sim.SEADSkipchains), (math.Sqrt(k)-1)*skip, math.Sqrt(k)*(step+skip)+path)
}

// The exits are 413 m farther apart than the range, which light crosses in twice 689 ns.
func TestTIKStopsTheWormholeUntilClocksErrByHalfItsDetour(t *testing.T) {
	under := func(name, clockError string) result.Summary {
		return run(t, "wormhole", name, 2, "duration=10s", "measure_from=0s", "attack.start=0s", "radio.clock_error="+clockError)
	}
	swallowed := func(s result.Summary) float64 { return float64(s.Attacks["dropped"]) }
	within(t, "packets swallowed without leashes", swallowed(under(sim.Ariadne, "183ns")), 100, math.Inf(1))
	within(t, "with TIK, and the thesis's 183 ns", swallowed(under(sim.AriadneTIK, "183ns")), 0, 0)
	within(t, "with 680 ns", swallowed(under(sim.AriadneTIK, "680ns")), 0, 0)
	within(t, "with 3 µs", swallowed(under(sim.AriadneTIK, "3us")), 100, math.Inf(1))
	within(t, "delivery with strict leashes and 183 ns", delivered(under(sim.AriadneTIKStrict, "183ns")), 80, 100)
	strict := under(sim.AriadneTIKStrict, "3us")
	within(t, "packets swallowed with those and 3 µs", swallowed(strict), 0, 0)
	within(t, "delivery then", delivered(strict), 0, 10)
}

// The short way leads through a, which hears the busy x, and then through m. m drops from 15 s on.
func TestARelayCannotImproveAChainedLevel(t *testing.T) {
	busy := append(mesh("s a m d", "s b c e d", "a x y"), `traffic.pairs=[["s","d"]`+strings.Repeat(`,["x","y"]`, 4)+"]",
		"traffic.payload=1000", "duration=40s", "attack.start=15s", "attack.lie=false")
	under := func(name, attack string) (attracted, refused float64) {
		const runs, packets = 10, 100
		s := run(t, "table1", name, runs, append(slices.Clone(busy), "attack."+attack+`.nodes=["m"]`)...)
		return 100 * float64(s.Attacks["dropped"]) / (runs * packets), float64(s.Drops["bad_hash_chain"])
	}
	truthful, _ := under(sim.AriadneQoS, "rushing")
	within(t, "share of packets that m attracts with the true level", truthful, 0, 20)
	lying, _ := under(sim.AriadneQoS, "liar")
	within(t, "by improving it", lying, 50, 100)
	chained, refused := under(sim.AriadneQoSChain, "liar")
	within(t, "by improving a chained one", chained, 0, truthful)
	within(t, "requests refused then", refused, 10, math.Inf(1))
	_, refused = under(sim.AriadneQoSChain, "rushing")
	within(t, "requests refused with the true level", refused, 0, 0)
}

func TestDSRHeedsLoadOnlyUnderCongestion(t *testing.T) {
	light := []string{"nodes=50", "traffic.payload=512", "duration=20s"}
	if plain, heeding := run(t, "hu-rap", sim.DSR, 1, light...), run(t, "hu-rap", sim.DSRLoad, 1, light...); plain.FramesHash != heeding.FramesHash {
		t.Error("under a light load it sent other frames")
	}
	heavy := append(slices.Clone(light), "traffic.flows=25", "traffic.rate=8")
	plain, heeding := run(t, "hu-rap", sim.DSR, 1, heavy...), run(t, "hu-rap", sim.DSRLoad, 1, heavy...)
	within(t, "salvages, in percent of plain DSR's", 100*float64(heeding.Counters["salvaged"])/float64(plain.Counters["salvaged"]), 10, 80)
	within(t, "frames lost to full queues, likewise", 100*float64(heeding.Medium.QueueDrops)/float64(plain.Medium.QueueDrops), 0, 90)
}

func TestDSRLeavesAWeakLinkBeforeItBreaks(t *testing.T) {
	call := []string{"nodes=30", "side=750", "traffic={pattern='calls',flows=1,rate=25,payload=160}", "duration=60s"}
	plain, heeding := run(t, "hu", sim.DSR, 5, call...), run(t, "hu", sim.DSRSignal, 5, call...)
	within(t, "frames sent into broken links, in percent of plain DSR's", 100*float64(heeding.Medium.Undelivered)/float64(plain.Medium.Undelivered), 0, 80)
	within(t, "delivery", delivered(heeding), delivered(plain), 100)
}

func TestAProtocolThatMeasuresItsRadioRefusesTwo(t *testing.T) {
	for _, name := range []string{sim.DSRLoad, sim.DSRSignal, sim.AriadneQoS} {
		_, err := sim.Batch{Seed: 1, Runs: 1}.Run(t.Context(), simtest.Experiments(t, "hu", name, "radio.count=2"))
		if err == nil || !strings.Contains(err.Error(), "radio.count=1") {
			t.Errorf("%s: %v", name, err)
		}
	}
}

// No node moves, so a unicast that fails is one on a link that works.
func TestRAPsFloodsBreakMoreLinksUnderNS2sReceiver(t *testing.T) {
	failures := func(interference string) float64 {
		s := run(t, "hu-rap", sim.AriadneRAP, 2, "mobility.model=static", "mobility.head_start=0s", "duration=10s", "radio.interference="+interference)
		return float64(s.Medium.Undelivered)
	}
	within(t, "factor of failed unicasts, both with RTS/CTS", failures("first-signal")/failures("additive"), 2, math.Inf(1))
}
