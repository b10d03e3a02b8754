package result_test

import (
	"bytes"
	"encoding/json"
	"flag"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"castor/internal/sim/result"
	"castor/internal/sim/scenario"
	"castor/internal/sim/traffic"
)

var update = flag.Bool("update", false, "rewrite the golden files")

// flow makes a packet of each character, four a second: . arrived, 2 arrived
// twice, x lost, - lost with no path, + arrived with no path, j lost near a jammer.
func flow(fates string) (packets []traffic.Packet) {
	for i, fate := range fates {
		packets = append(packets, traffic.Packet{
			Sent: time.Duration(i) * time.Second / 4, Delay: time.Duration(i+1) * time.Millisecond, Size: 256,
			Copies:      map[rune]int{'.': 1, '+': 1, '2': 2}[fate],
			Deliverable: fate != '-' && fate != '+', Exposed: fate == 'j',
		})
	}
	return packets
}

// summarize takes a run of each flow. The attack starts after four packets.
func summarize(flows ...string) result.Summary {
	s := scenario.Default()
	s.Duration.Duration = time.Duration(len(flows[0])) * time.Second / 4
	s.Attack.Start.Duration, s.Attack.Blackhole.Count = time.Second, 1
	var runs []result.Run
	for _, fates := range flows {
		runs = append(runs, result.Run{
			Log: traffic.Log{Flows: [][]traffic.Packet{flow(fates)}}, AirBytes: result.Counts{"beacon": 1000}, Airtime: 600 * time.Millisecond,
			Counters: result.Counts{"floods": 2}, Drops: result.Counts{"no_route": 1}, Attacks: result.Counts{"dropped": 3},
		})
	}
	return result.Summarize(result.Label{Scenario: "example", Protocol: "castor", Engine: "builtin"}, &s, 1, runs)
}

func TestSharesHaveTheirOwnDenominators(t *testing.T) {
	s := summarize("....2x--++jj")
	got := []float64{*s.Delivery, *s.Deliverable, *s.DeliveryOfDeliverable, *s.Exposed, *s.ExposedDelivery, *s.AirBytesPerDelivered, float64(s.Duplicates)}
	if diff := cmp.Diff([]float64{0.7, 0.6, 0.83333, 0.16667, 0, 142.85714, 1}, got); diff != "" {
		t.Error(diff)
	}
}

func TestOnTimeIsAShareOfTheDeliverable(t *testing.T) {
	const ms = time.Millisecond
	s, packets := scenario.Default(), flow("x....x-+jx")
	s.Duration.Duration, s.MeasureFrom.Duration = 4250*ms, 250*ms
	packets[1].Delay, packets[2].Delay, packets[3].Delay, packets[4].Delay = 150*ms, 151*ms, 1000*ms, 1001*ms
	run := result.Run{Log: traffic.Log{Flows: [][]traffic.Packet{packets}, Downloaded: 976}, Airtime: time.Second}
	z := result.Summarize(result.Label{}, &s, 1, []result.Run{run})
	got := []float64{*z.OnTime.Within150ms, *z.OnTime.Within1s, *z.DeliveryOfDeliverable, *z.Airtime, *z.Goodput}
	if diff := cmp.Diff([]float64{0.16667, 0.5, 0.66667, 0.25, 4.512}, got); diff != "" {
		t.Error(diff)
	}
}

func TestRecoveryNeedsDeliveryToLast(t *testing.T) {
	calm := strings.Repeat(".", 48)
	for fates, want := range map[string]float64{
		"x..." + calm:                      0,
		"....----" + calm:                  0,
		"....xxxx" + calm:                  1,
		"....x..x" + calm:                  1,
		"....xxxx....xxxxxxxx" + calm:      4,
		"....xxxx........x" + calm:         1,
		"...." + strings.Repeat("...x", 9): 9,
	} {
		s := summarize(fates)
		if *s.Recovery != want || (s.Unrecovered == 1) != (want == 9) {
			t.Errorf("%s: %v s with %d unrecovered, want %v s", fates, *s.Recovery, s.Unrecovered, want)
		}
	}
}

func TestRecoveryCountsFromASurgesEnd(t *testing.T) {
	s := scenario.Default()
	s.Duration.Duration, s.Traffic.Surge = 6*time.Second, scenario.Surge{Until: scenario.Duration{Duration: 2 * time.Second}, Flows: 1}
	ordinary, surging := flow("xxxxxxxxxxxx............"), flow("xxxxxxxx")
	z := result.Summarize(result.Label{}, &s, 1, []result.Run{{Log: traffic.Log{Flows: [][]traffic.Packet{ordinary, surging}}}})
	if *z.Recovery != 1 || z.Unrecovered != 0 {
		t.Errorf("%v s, with %d unrecovered", *z.Recovery, z.Unrecovered)
	}
}

func TestNoRecoveryIsClaimedWhereNothingCouldArrive(t *testing.T) {
	if s := summarize("....jjjj----"); s.Recovery != nil {
		t.Errorf("recovered in %v s", *s.Recovery)
	}
}

func TestOutputKeepsItsFormat(t *testing.T) {
	s := summarize("....2x--++jj", "....xx......")
	var table bytes.Buffer
	if err := result.WriteTable(&table, []result.Summary{s}, true); err != nil {
		t.Fatal(err)
	}
	encoded, err := json.MarshalIndent(s, "", "  ")
	if err != nil {
		t.Fatal(err)
	}
	for path, got := range map[string][]byte{"testdata/summary.json": encoded, "testdata/summary.txt": table.Bytes()} {
		if *update {
			if err := os.WriteFile(path, got, 0o600); err != nil {
				t.Fatal(err)
			}
		}
		want, err := os.ReadFile(path)
		if diff := cmp.Diff(string(want), string(got)); err != nil || diff != "" {
			t.Error(err, diff)
		}
	}
}
