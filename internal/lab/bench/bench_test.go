package bench

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"castor/internal/base/golden"
	"castor/internal/lab"
	"castor/internal/lab/topology"
)

func TestFloorsJudgeAgainstTheBestRival(t *testing.T) {
	for name, c := range map[string]struct {
		floor   *Floor
		medians []float64 // in the order of Contenders
		verdict Verdict
		ratio   float64
	}{
		"beats the faster":       {atLeast(1.2, userspacePeers...), []float64{120, 50, 100}, Holds, 1.2},
		"beats only the slower":  {atLeast(1.2, userspacePeers...), []float64{110, 100, 50}, Missed, 1.1},
		"below the lower":        {atMost(1, userspacePeers...), []float64{1, 2, 4}, Holds, 0.5},
		"below only the higher":  {atMost(1, userspacePeers...), []float64{3, 4, 2}, Missed, 1.5},
		"a rival did not run":    {atLeast(1.2, userspacePeers...), []float64{900, 1}, Unknown, 0},
		"rivals carried nothing": {atLeast(1.2, userspacePeers...), []float64{900, 0, 0}, Unknown, 0},
		"on a fixed limit":       {atMost(16), []float64{16}, Holds, 0},
		"over a fixed limit":     {atMost(16), []float64{16.1}, Missed, 0},
	} {
		results := map[Contender]*Samples{}
		for i, median := range c.medians {
			results[Contenders[i]] = &Samples{Median: &median}
		}
		if verdict, ratio := c.floor.judge(results); verdict != c.verdict || ratio != c.ratio {
			t.Errorf("%s: got %s at %v, want %s at %v", name, verdict, ratio, c.verdict, c.ratio)
		}
	}
}

func TestReportFormats(t *testing.T) {
	var turns []Contender
	speed := func(_ context.Context, t trial) (figures, error) {
		turns = append(turns, t.contender)
		if t.contender == Kernel {
			return figures{"speed": 1000 * float64(t.seed)}, nil
		}
		return figures{"speed": 900 * float64(t.seed*t.seed), "memory": 20.25}, nil
	}
	shaky := func(_ context.Context, t trial) (figures, error) {
		if t.contender == Kernel || t.seed == 2 {
			return figures{"loss": 0}, errors.New("no route")
		}
		return figures{"loss": 0.125 * float64(t.seed)}, nil
	}
	plan := Plan{Rows: []string{"*"}, Contenders: []Contender{Castor, Kernel}, Rounds: 3, Duration: time.Second, Seed: 1, MovingNodes: 40}
	report, err := plan.run(t.Context(), []experiment{
		{Contenders, []Row{{"speed", "Mbit/s", "how fast", atLeast(0.8, Kernel)}, {"memory", "MB", "how large", atMost(16)}}, speed},
		{Contenders, []Row{{"loss", "%", "how lossy", atMost(1)}}, shaky},
	}, io.Discard)
	if err == nil || err.Error() != "4 of the trials failed" {
		t.Errorf("got the error %v", err)
	}
	if want := []Contender{Castor, Kernel, Kernel, Castor, Castor, Kernel}; !slices.Equal(turns, want) {
		t.Errorf("the turns were %v, want %v", turns, want)
	}
	if got := report.Unproven(); !slices.Equal(got, []string{"memory", "loss"}) {
		t.Errorf("unproven are %v", got)
	}

	report.Machine = Machine{Processor: "Cortex-A72", Cores: 4, Kernel: "6.1.0", Load: 0.1}
	var table strings.Builder
	document, err := json.MarshalIndent(report, "", "  ")
	if err := errors.Join(err, report.WriteTable(&table)); err != nil {
		t.Fatal(err)
	}
	golden.Check(t, "report.txt", table.String())
	golden.Check(t, "report.json", string(document)+"\n")
}

func TestInterruptKeepsWhatWasMeasured(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	run := func(_ context.Context, t trial) (figures, error) {
		if t.seed == 1 {
			cancel()
		}
		return figures{"speed": 7}, nil
	}
	plan := Plan{Rows: []string{"*"}, Contenders: []Contender{Castor}, Rounds: 3}
	report, err := plan.run(ctx, []experiment{{Contenders, []Row{{Name: "speed"}}, run}}, io.Discard)
	if got := report.Results[0].Samples[Castor].Values; err == nil || !slices.Equal(got, []float64{7}) {
		t.Errorf("got %v and the error %v", got, err)
	}
}

func TestMovingMeshHasRoomForItsRolesAndAddresses(t *testing.T) {
	for nodes, valid := range map[int]bool{0: false, 11: false, 12: true, 16: true, 40: true, 254: true, 255: false} {
		plan := Plan{Rows: []string{"moving"}, Contenders: Contenders, Rounds: 1, Duration: time.Second, MovingNodes: nodes}
		if err := plan.Validate(); (err == nil) != valid {
			t.Errorf("%d nodes: got the error %v", nodes, err)
		}
		if !valid {
			continue
		}
		roaming := lab.NewRoamingOf(nodes, 1, 0.2)
		if len(roaming.Graph.Radios) != nodes || len(roaming.Hostile) != nodes/5 {
			t.Errorf("%d nodes: got %d, of which %d are hostile", nodes, len(roaming.Graph.Radios), len(roaming.Hostile))
		}
		if slices.Contains(roaming.Hostile, "n10") {
			t.Errorf("%d nodes: one that is pinged is among the hostile %v", nodes, roaming.Hostile)
		}
	}
}

func TestEveryRouterEntersTheRowsForRouting(t *testing.T) {
	want := []Contender{Castor, Yggdrasil, Babel, FastBabel, BatmanIV, BatmanV}
	for _, row := range []string{"cut-*", "blackhole-*", "moving", "moving-blackholes", "detour-tcp"} {
		if got := (Plan{Rows: []string{row}, Contenders: Contenders}).Entrants(); !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", row, got, want)
		}
	}
}

func TestIperfReportIsReadAtTheReceiver(t *testing.T) {
	got, err := parseIperf([]byte(`{"end": {"sum_sent": {"bytes": 9e9, "seconds": 2}, "sum_received": {"bytes": 25e6, "seconds": 2}}}`))
	if err != nil || got.megabits() != 100 {
		t.Errorf("got %v Mbit/s and the error %v", got.megabits(), err)
	}
	for output, want := range map[string]string{``: "read", `{"end": {}}`: "3.11", `{"error": "unable to connect"}`: "unable"} {
		if _, err := parseIperf([]byte(output)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", output, err, want)
		}
	}
}

func TestFlowsAreDistinct(t *testing.T) {
	for leaves, count := range map[int]int{3: 6, 30: 6, 33: 1000} {
		seen := map[topology.Link]bool{}
		for _, flow := range pairUp(topology.Line(leaves).Radios, count) {
			if flow.A != flow.B {
				seen[flow] = true
			}
		}
		if len(seen) != count {
			t.Errorf("%d leaves: %d distinct flows, want %d", leaves, len(seen), count)
		}
	}
}
