package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const smallSim = "sim --nodes 12 --duration 3s --set warmup=2s "

func simOutput(t *testing.T, args string) string {
	t.Helper()
	var stdout, stderr strings.Builder
	if status := run(t.Context(), strings.Fields(args), &stdout, &stderr); status != 0 {
		t.Fatalf("castorlab %s: status %d: %s", args, status, &stderr)
	}
	return stdout.String()
}

func TestSimPrintsThePromisedJSON(t *testing.T) {
	var got struct {
		Protocol              string
		Nodes, Runs, Seed     int
		Delivery, Deliverable float64
		Air                   float64 `json:"air_bytes_per_delivered"`
	}
	text := simOutput(t, smallSim+"--static --no-rescue --blackholes 0.1 --seed 3 --runs 2 --json")
	if err := json.Unmarshal([]byte(text), &got); err != nil {
		t.Fatal(err)
	}
	if got.Protocol != "castor-no-rescue" || got.Nodes != 12 || got.Runs != 2 || got.Seed != 3 ||
		got.Delivery < 0.5 || got.Deliverable < 0.5 || got.Air < 256 {
		t.Errorf("%+v", got)
	}
}

func TestSimWritesPlots(t *testing.T) {
	dir := t.TempDir()
	simOutput(t, smallSim+"--plots "+dir)
	simOutput(t, smallSim+"--sweep traffic.rate=1,2 --plots "+dir)
	for name, label := range map[string]string{
		"timeline": "seconds of traffic", "delivery": "traffic.rate", "air": "bytes on the air", "goodput": "kbit/s",
	} {
		if svg, err := os.ReadFile(filepath.Join(dir, "table1-"+name+".svg")); err != nil || !strings.Contains(string(svg), label) {
			t.Errorf("the %s plot lacks %q: %v", name, label, err)
		}
	}
}

func TestSimExplainsBadInput(t *testing.T) {
	dir := t.TempDir()
	for name, text := range map[string]string{"typo.toml": "nodes = 20\nduraton = \"5s\"\n", "few.toml": "nodes = 3\ntraffic.group_size = 3\n", "map.json": `{"links": [1]}`} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	t.Chdir(dir)
	for args, want := range map[string]struct {
		status int
		says   string
	}{
		"blakhole":                              {exitUsage, "--list"},
		"--protocol ospf":                       {exitUsage, "castor-paper"},
		"multicast --protocol dsr":              {exitUsage, "traffic.copies"},
		"--blackholes 20":                       {exitUsage, "from 0 to 1"},
		"--blackholes NaN":                      {exitUsage, "from 0 to 1"},
		"--blackholes 0.99":                     {exitUsage, "too few"},
		"--without luck":                        {exitUsage, "there is no mechanism"},
		"--engine omnet":                        {exitUsage, "use builtin or ns3"},
		"g-call":                                {exitUsage, "add --engine ns3"},
		"--protocol olsr":                       {exitUsage, "add --engine ns3"},
		"--engine ns3 --set radio.capture_db=4": {exitUsage, "ns-3 has its own"},
		"positions --protocol oracle":           {exitUsage, "has no multicast"},
		"--runs 0":                              {exitUsage, "--runs"},
		"--duration 300":                        {exitUsage, "unit"},
		"--set radio.rate=54":                   {exitUsage, "5.5"},
		"--sweep nodes":                         {exitUsage, "KEY=VALUES"},
		"--policy Forward.Magic=1":              {exitUsage, "node.Policy"},
		"wormhole --duration 5s":                {exitUsage, "lengthen"},
		"typo.toml":                             {exitFailure, `typo.toml:2: there is no key "duraton"`},
		"few.toml":                              {exitFailure, "too few"},
		"map.json":                              {exitFailure, "the form is"},
	} {
		var out strings.Builder
		status := run(t.Context(), strings.Fields("sim "+args), &out, &out)
		if status != want.status || !strings.Contains(out.String(), want.says) {
			t.Errorf("castorlab sim %s: status %d, want %d and %q in:\n%s", args, status, want.status, want.says, &out)
		}
	}
}
