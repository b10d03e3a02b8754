package scenario_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"castor/internal/sim/scenario"
)

func write(t *testing.T, dir, name, text string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func resolve(name string) (scenario.Scenario, error) {
	s, err := scenario.Load(name)
	if err == nil {
		err = s.Resolve()
	}
	return s, err
}

func TestNamedScenariosSurviveBeingShownAndRead(t *testing.T) {
	for _, name := range scenario.List() {
		want, err := resolve(name)
		if err != nil || want.Description == "" {
			t.Fatalf("%s: %v, description %q", name, err, want.Description)
		}
		text, err := want.TOML()
		if err != nil {
			t.Fatal(err)
		}
		got, err := resolve(write(t, t.TempDir(), name+".toml", string(text)))
		if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()); err != nil || diff != "" {
			t.Error(name, err, diff)
		}
	}
}

func TestEveryAttackHasAScenarioOfItsName(t *testing.T) {
	for i, group := range new(scenario.Attacks).Groups() {
		s, err := resolve(group.Name)
		if err != nil || s.Attack.Groups()[i].Size(s.Nodes) == 0 {
			t.Errorf("%s has no members: %v", group.Name, err)
		}
	}
}

// The golden file holds every key of version 1, with its default.
func TestVersion1KeepsItsMeaning(t *testing.T) {
	got, err := resolve("testdata/table1.toml")
	want, _ := resolve(scenario.DefaultName)
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()); err != nil || diff != "" {
		t.Error(err, diff)
	}
}

func TestBadFilesAreExplained(t *testing.T) {
	const line = "[topology]\nchains = ['a b c']\n[traffic]\npairs = [['a', 'c']]\n"
	const surge = "[traffic]\nsurge.until = '99s'\nsurge.flows = 99\n"
	for text, want := range map[string]string{
		"\nnodez = 3\n":                                   `bad.toml:2: there is no key "nodez": did you mean "nodes"?`,
		"[attack.blackhole]\nrate = 3\n":                  `no key "attack.blackhole.rate"`,
		"nodes = 'many'\n":                                "bad.toml:1: nodes has the wrong type: write it as in nodes = 100",
		"published.acks = 'all'\n":                        "published.acks",
		"published.flow_size = 0\n":                       "published.flow_size is 0",
		"published.neighbor_timeout = '100ms'\n":          "published.neighbor_timeout is 100ms",
		"duration = 300\n":                                "with a unit",
		"duration = '-3s'\n":                              "from 0s to 24h",
		"version = 2\nnew = 1\n":                          "upgrade",
		"radio = {standard = 'g', rate = 11}":             "choose their rates",
		"radio = {standard = 'n', sense_db = 3}":          "radio.sense_db is for 802.11b",
		"radio.broadcast_rate = 12":                       "use one of [1 2 5.5 11]",
		"radio = {standard = '802.11b', rate = 11}":       "use one of [b g n]",
		"nodes = -1\nradio.raspberry-pi.nodes = ['1']":    "nodes is -1",
		"radio.fading = 0.1":                              "from 0.5 to 100",
		"radio.driver = 'ath9k'":                          "use one of [simple mac80211 raspberry-pi]",
		"radio.raspberry-pi.nodes = ['pi']":               "no node",
		"traffic.gateways = 2":                            `is for the pattern "gateway"`,
		"traffic = {pattern = 'calls', group_size = 2}":   "traffic.group_size is for",
		"nodes = 2000\ntraffic.pattern = 'all-to-all'":    "flows: lower",
		"traffic = {pattern = 'gateway', gateways = 100}": "too few",
		line + "pattern = 'positions'":                    "all take part",
		line + "apart = 10":                               "drawn on a plane",
		line + "[radio]\nfading = 1":                      "needs places",
		"topology = {community = true, chains = ['a b']}": "draws its own links",
		"nodes = 9\nattack.blackhole.count = 8\n":         "too few",
		"traffic.surge.flows = 9":                         "set it to when the surge ends",
		"traffic.surge.until = '9s'":                      "adds no load",
		"traffic.surge = {until = '9s', flows = -1}":      "traffic.surge.flows is -1",
		"traffic.surge = {until = '9s', rate = 4}":        "adds nothing",
		"traffic.surge = {until = '5m', rate = 8}":        "leaves no time",
		surge + "pattern = 'downloads'":                   "is for UDP",
		surge + "group_size = 2":                          "goes to groups",
		surge + "surge.rate = 10000":                      "shorten the surge",
		"measure_from = '1h'\n":                           "ends before measure_from",
		"radio.rate = 54\n":                               "use one of [1 2 5.5 11]",
		"traffic.rate = nan\n":                            "traffic.rate is NaN",
		"mobility.min_speed = 0\n":                        "mobility.min_speed",
		"attack.blackhole.share = 20\n":                   "from 0 to 1",
		"attack.tunnel.count = 1\n":                       "collude",
		"attack.tamper = {share = 0.1, count = 2}":        "keep one",
		line + "[attack.wormhole]\nexits = 2":             "use attack.tunnel",
		line + "[attack.delay]\nnodes = ['x']":            "no node",
		line + "[attack.delay]\nnodes = ['a']":            "ends a flow",
	} {
		if _, err := resolve(write(t, t.TempDir(), "bad.toml", text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestATopologyIsFoundBesideAScenarioSavedOnWindows(t *testing.T) {
	dir := t.TempDir()
	write(t, dir, "map.json", "\ufeff"+`{"links": [{"source": 1, "target": 2}]}`)
	s, err := resolve(write(t, dir, "s.toml", "\ufefftopology.file = 'map.json'\r\ntraffic.flows = 1\r\n"))
	if err != nil || s.Nodes != 2 {
		t.Errorf("%d nodes, %v", s.Nodes, err)
	}
}

func TestSetChangesOneKeyOfOneCopy(t *testing.T) {
	original := scenario.Default()
	original.Attack.Tamper.Nodes = []string{"1"}
	s := original
	for _, assignment := range []string{"mobility.model=static", "duration=9s", "traffic.rate=8", "attack.tamper.nodes=['2']"} {
		if err := s.Set(assignment); err != nil {
			t.Fatal(err)
		}
	}
	if s.Mobility.Model != scenario.Static || s.Duration.Seconds() != 9 || s.Traffic.Rate != 8 || s.Traffic.Flows != 5 ||
		!slices.Equal(s.Attack.Tamper.Nodes, []string{"2"}) || original.Attack.Tamper.Nodes[0] != "1" {
		t.Errorf("got %+v from %+v", s, original)
	}
}

func TestAttackersNeitherEndFlowsNorChangeThem(t *testing.T) {
	calm, hostile := scenario.Default(), scenario.Default()
	hostile.Attack.Blackhole.Share, hostile.Attack.Tamper.Count = 0.5, 40
	cast := hostile.Cast(7)
	if !slices.Equal(cast.Flows, calm.Cast(7).Flows) {
		t.Error("the flows changed")
	}
	parts := slices.Concat(cast.Members[&hostile.Attack.Blackhole.Group], cast.Members[&hostile.Attack.Tamper.Group])
	for _, flow := range cast.Flows {
		parts = append(parts, flow.Source, flow.Destination)
	}
	if slices.Sort(parts); len(parts) != 100 || len(slices.Compact(parts)) != 100 {
		t.Errorf("the parts are not 100 different nodes: %v", parts)
	}
}
