//go:build netns && soak

package netns

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"syscall"
	"testing"
	"time"

	"castor/internal/lab/topology"
	"castor/internal/lab/traffic"
)

var soakTime = flag.Duration("soak.time", 20*time.Minute, "how long the soak lasts")

const (
	soakColumns, soakRows = 10, 5
	soakRound             = 10 * time.Second
	// soakRenewal is the longest that a session in use keeps its keys, and some slack.
	soakRenewal = 5*time.Minute + 30*time.Second
)

var (
	// These are restarted. None is at the grid's edge, so the mesh stays whole.
	restless = []string{"n13", "n16", "n19", "n22", "n25", "n28", "n34", "n37"}
	// These ping all the time, and talk to nobody else.
	couples = [][2]string{{"n1", "n45"}, {"n10", "n46"}, {"n41", "n5"}, {"n50", "n6"}, {"n21", "n30"}}
	// These are called by each node that has restarted.
	servers = []string{"n15", "n36"}
)

// gauges are what must stay flat. The allowances are for tables and pools that are
// still filling: a restarted node's old flows are kept for 15 minutes.
var gauges = []struct {
	name          string
	each, average float64
	read          func(m *mesh, name string) float64
}{
	{"resident MB", 4, 1.5, func(m *mesh, name string) float64 { return m.memory(name, "RssAnon") }},
	{"live heap MB", 2, 0.5, func(m *mesh, name string) float64 { return float64(m.status(name).Resources.HeapBytes) / megabyte }},
	{"goroutines", 0, 0, func(m *mesh, name string) float64 { return float64(m.status(name).Resources.Goroutines) }},
	{"descriptors", 0, 0, func(m *mesh, name string) float64 {
		open, err := os.ReadDir(fmt.Sprintf("/proc/%d/fd", m.Node(name).Daemon.PID()))
		must(m.t, err)
		return float64(len(open))
	}},
}

func TestSoak(t *testing.T) {
	const pingGap, leastRounds = 200 * time.Millisecond, 12
	rounds := int(*soakTime / soakRound)
	if rounds < leastRounds {
		t.Fatalf("%v is too short to show a trend: give at least %v", *soakTime, leastRounds*soakRound)
	}
	m := startGraph(t, topology.Grid(soakColumns, soakRows))
	var steady []string
	for _, node := range m.Nodes {
		if !slices.Contains(restless, node.Name) {
			steady = append(steady, node.Name)
		}
	}
	var pingers []*traffic.Pinger
	for _, couple := range couples {
		m.awaitPing(couple[0], couple[1])
		pinger, err := traffic.StartPing(m.Host(couple[0]), m.Node(couple[1]).IPv4, traffic.PingOptions{Count: int(*soakTime / pingGap), Interval: pingGap})
		must(t, err)
		pingers = append(pingers, pinger)
	}

	// readings has a series for each gauge and node.
	readings, dice, began := map[[2]string][]float64{}, rand.New(rand.NewPCG(1, 1)), time.Now()
	for round := range rounds {
		m.churn(dice, steady, couples[round%len(couples)])
		time.Sleep(time.Until(began.Add(time.Duration(round+1) * soakRound)))
		for _, name := range steady {
			for _, gauge := range gauges {
				series := [2]string{gauge.name, name}
				readings[series] = append(readings[series], gauge.read(m, name))
			}
		}
	}
	m.mustBeFlat(steady, readings)
	for i, pinger := range pingers {
		report, err := pinger.Wait()
		must(t, err)
		renewals := int(m.status(couples[i][0]).Counters.SessionHandshakes) - 1
		t.Logf("%s to %s: %v; %d renewals of keys", couples[i][0], couples[i][1], report, renewals)
		if want := int(*soakTime / soakRenewal); 100*len(report.Replies) < 99*report.Sent || report.Duplicates+report.Corrupt > 0 || renewals < want {
			t.Errorf("want 99%% answered, none twice or corrupt, and %d renewals", want)
		}
	}
}

// churn stops a node, cuts a link, flaps an interface and reloads a config. It sends
// a megabyte meanwhile, and then mends everything.
func (m *mesh) churn(dice *rand.Rand, steady []string, couple [2]string) {
	m.t.Helper()
	pick := func(names []string) string { return names[dice.IntN(len(names))] }
	victim, link, flapping := pick(restless), m.graph.Links[dice.IntN(len(m.graph.Links))], m.Radio(pick(steady))
	if dice.IntN(2) == 0 {
		m.Node(victim).Daemon.Kill()
	} else {
		m.shutDown(victim)
	}
	must(m.t, m.Cut(link.A, link.B))
	must(m.t, flapping.Down())
	must(m.t, flapping.Up())
	must(m.t, m.Node(pick(steady)).Daemon.Signal(syscall.SIGHUP))
	m.mustTransfer(couple[0], couple[1], addresses(m.Node(couple[1]))[dice.IntN(2)], megabyte)
	time.Sleep(soakRound / 3)
	must(m.t, m.Connect(link.A, link.B))
	must(m.t, m.Node(victim).Start())
	m.awaitPing(victim, pick(servers))
}

func (m *mesh) awaitPing(from, to string) {
	m.t.Helper()
	eventually(m.t, patience, from+" reaches "+to, func() bool {
		report, err := traffic.Ping(m.Host(from), m.Node(to).IPv4, traffic.PingOptions{})
		return err == nil && len(report.Replies) > 0
	})
}

// mustBeFlat compares the least reading of the last quarter with the median of the
// second. A leak raises the floor, and a passing request does not.
func (m *mesh) mustBeFlat(names []string, readings map[[2]string][]float64) {
	m.t.Helper()
	for _, gauge := range gauges {
		var before, after, most float64
		for _, name := range names {
			series := readings[[2]string{gauge.name, name}]
			quarter := len(series) / 4
			early, late := slices.Sorted(slices.Values(series[quarter : 2*quarter]))[quarter/2], slices.Min(series[len(series)-quarter:])
			if late-early > gauge.each {
				m.t.Errorf("%s of %s grew from %.2f to %.2f: %.1f", gauge.name, name, early, late, series)
			}
			before, after, most = before+early, after+late, max(most, late-early)
		}
		count := float64(len(names))
		m.t.Logf("%s: from %.2f to %.2f on average; the most that one node grew is %.2f", gauge.name, before/count, after/count, most)
		if (after-before)/count > gauge.average {
			m.t.Errorf("%s: want an average growth of at most %.2f", gauge.name, gauge.average)
		}
	}
}
