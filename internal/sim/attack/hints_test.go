//go:build !race

package attack_test

import (
	"slices"
	"testing"
	"time"

	"castor/internal/sim"
	"castor/internal/sim/attack"
	"castor/internal/sim/medium"
	"castor/internal/sim/simtest"
	"castor/internal/sim/traffic"
	"castor/internal/wire"
)

// sending is a PKT on the air. to is empty for a broadcast.
type sending struct {
	wire.Ref
	at       time.Duration
	from, to string
	flood    bool
}

// overhear runs a mesh under the report's policy, which stays as it is while the default improves.
func overhear(t *testing.T, mesh string, changes ...string) (all []sending) {
	t.Helper()
	n := simtest.Network(t, simtest.Experiments(t, "testdata/"+mesh+".toml", sim.CastorPaper, changes...)[0], 1)
	cast, names := n.Scenario.Cast(1), map[medium.Address]string{}
	attackers, err := attack.Install(n, cast)
	if err != nil {
		t.Fatal(err)
	}
	for node, name := range n.Scenario.Names() {
		names[n.Hosts[node].MAC] = name
	}
	traffic.Start(n, cast.Flows, attackers)
	n.Watch(func(sent medium.Transmission) {
		f, err := wire.ParseFrame(sent.Frame)
		if err != nil {
			return // a MAC ACK
		}
		for m, rest, err := wire.NextMessage(attack.MessagesOf(f)); err == nil; m, rest, err = wire.NextMessage(rest) {
			if p, ok := attack.ParsePKT(m); ok {
				from, to := names[medium.Source(sent.Frame)], names[medium.Destination(sent.Frame)]
				all = append(all, sending{p.Ref, n.Loop.Now().Sub(n.At(0)), from, to, p.Flags&wire.Flood != 0})
			}
		}
	})
	if err := n.Engine.RunUntil(n.At(n.Scenario.Duration.Duration)); err != nil {
		t.Fatal(err)
	}
	return all
}

func TestTrustAbuseDropsOnlyWhatItHasEarned(t *testing.T) {
	for keys, want := range map[string]float64{"deliver=8,drop=1": 1.0 / 8, "deliver=4,drop=2": 2.0 / 4} {
		s := simtest.Run(t, "testdata/bridge.toml", sim.CastorPaper, 1, `attack.trust-abuse={nodes=["m"],`+keys+"}")
		if share := attracted(s) / float64(s.Attacks["trust_earned"]); !(share > 0.7*want && share <= want) {
			t.Errorf("with %s it did %v, want up to %v drops for each ACK", keys, s.Attacks, want)
		}
	}
}

func TestOldFloodsAreReplayedElsewhere(t *testing.T) {
	all := overhear(t, "siding", `attack.flood-replay={nodes=["m","n"],age="15s",at_once=false}`)
	replays := map[string]int{}
	for _, s := range all {
		first := all[slices.IndexFunc(all, func(o sending) bool { return o.Ref == s.Ref })]
		if s.flood && s.at-first.at >= 15*time.Second {
			replays[s.from]++
		}
	}
	if replays["m"] < 20 || replays["n"] < 20 {
		t.Errorf("old floods were sent by %v", replays)
	}
}

// Only z could bring n a flood, and it is three hops from m.
func TestAFloodReplayedAtOnceOvertakesTheTrueOne(t *testing.T) {
	for atOnce, want := range map[string]string{"true": "n", "false": "z"} {
		all := overhear(t, "siding", "attack.start=0s", "measure_from=0s", "duration=2s", `attack.flood-replay={nodes=["m","n"],at_once=`+atOnce+"}")
		i := slices.IndexFunc(all, func(s sending) bool { return s.flood && (s.from == "n" || s.from == "z") })
		if i < 0 || all[i].from != want {
			t.Errorf("with at_once=%s, %s was not first; the first has the index %d in %+v", atOnce, want, i, all)
		}
	}
}

// x is farther from the destination than a, and b and p are nearer.
func TestALoopLeadsBackAndAwayAndNeverOnward(t *testing.T) {
	to, entrusted, broadcast := map[string]int{}, map[wire.Ref]bool{}, map[wire.Ref]bool{}
	for _, s := range overhear(t, "bridge", `topology.chains=["s a m b d", "m x s", "m p d", "a q r b"]`, `traffic.pairs=[["a","d"]]`, `attack.loop.nodes=["m"]`) {
		switch {
		case s.from == "m" && entrusted[s.Ref]:
			to[s.to]++
		case s.to == "m" && s.at > 10*time.Second && !broadcast[s.Ref]:
			entrusted[s.Ref] = true
		case s.to == "": // it relays broadcasts, to get onto routes
			entrusted[s.Ref], broadcast[s.Ref] = false, true
		}
	}
	if to["a"] == 0 || to["x"] == 0 || to["b"]+to["p"] > 0 {
		t.Errorf("it sent PKTs to %v", to)
	}
}
