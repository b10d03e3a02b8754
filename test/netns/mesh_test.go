//go:build netns

package netns

import (
	"encoding/json"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"castor/internal/lab"
	"castor/internal/lab/topology"
	"castor/internal/operator/control"
)

// patience bounds what has no time limit of its own.
const patience = time.Minute

// mesh is a lab.Mesh whose helpers fail the test.
type mesh struct {
	*lab.Mesh
	t     *testing.T
	graph topology.Graph
}

// start runs a mesh of chains, such as "a-b-d a-c-d", until the test ends.
func start(t *testing.T, chains string) *mesh {
	t.Helper()
	return startGraph(t, topology.Chains(chains))
}

// startGraph returns when each node has its neighbours.
func startGraph(t *testing.T, graph topology.Graph) *mesh {
	t.Helper()
	m := prepare(t, graph)
	must(t, m.Start())
	m.awaitNeighbors()
	return m
}

// prepare makes a mesh whose daemons do not run yet.
func prepare(t *testing.T, graph topology.Graph) *mesh {
	t.Helper()
	built, err := lab.New(castord, graph)
	must(t, err)
	m := &mesh{Mesh: built, t: t, graph: graph}
	t.Cleanup(func() {
		for _, node := range m.Nodes {
			if node.Daemon != nil && node.Daemon.Exited() {
				t.Errorf("%s ended by itself (%v):\n%s", node.Name, node.Daemon.Wait(patience), node.Daemon.Output())
			}
		}
		if t.Failed() {
			m.logState()
		}
		must(t, m.Close())
	})
	return m
}

var zeroFields = regexp.MustCompile(`"\w+":0,|"\w*id":"\w+",`)

// logState shows what the first few daemons know and have said last.
func (m *mesh) logState() {
	const nodes, lines = 8, 12
	for _, node := range m.Nodes[:min(nodes, len(m.Nodes))] {
		if node.Daemon == nil {
			continue
		}
		status, err := node.Status()
		state, _ := json.Marshal([]any{status.Counters, status.Drops, status.Flows})
		state = zeroFields.ReplaceAll(state, nil)
		log := strings.Split(node.Daemon.Output(), "\n")
		m.t.Logf("%s (error: %v): %s\n%s", node.Name, err, state, strings.Join(log[max(0, len(log)-lines):], "\n"))
	}
}

func (m *mesh) awaitNeighbors() {
	m.t.Helper()
	for _, radio := range m.graph.Radios {
		for _, other := range m.graph.Neighbors(radio) {
			name, _, _ := strings.Cut(radio, "/")
			neighbor, _, _ := strings.Cut(other, "/")
			eventually(m.t, patience, name+" has the neighbour "+neighbor, func() bool { return m.hasNeighbor(name, neighbor) })
		}
	}
}

func (m *mesh) status(name string) control.Status {
	m.t.Helper()
	status, err := m.Node(name).Status()
	must(m.t, err)
	return status
}

func (m *mesh) neighbors(name string) []string {
	m.t.Helper()
	var names []string
	for _, neighbor := range m.status(name).Neighbors {
		names = append(names, neighbor.Name)
	}
	slices.Sort(names)
	return names
}

func (m *mesh) hasNeighbor(name, neighbor string) bool {
	m.t.Helper()
	return slices.Contains(m.neighbors(name), neighbor)
}

func (m *mesh) hasStranger(name, reason string) bool {
	m.t.Helper()
	return slices.ContainsFunc(m.status(name).Strangers, func(s control.Stranger) bool { return s.Reason == reason })
}

// relays returns the nodes that carry a flow now, in order.
func (m *mesh) relays(from, to string) []string {
	m.t.Helper()
	path, err := m.Path(m.Node(from), m.Node(to))
	must(m.t, err)
	var names []string
	for _, hop := range path[1:] {
		names = append(names, hop.Node.Name)
	}
	return names
}

// pkts adds up the PKTs that all nodes have sent.
func (m *mesh) pkts() (unicast, broadcast uint64) {
	m.t.Helper()
	for _, node := range m.Nodes {
		counters := m.status(node.Name).Counters
		unicast, broadcast = unicast+counters.PKTsUnicast, broadcast+counters.PKTsBroadcast
	}
	return unicast, broadcast
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func readFile(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	must(t, err)
	return string(text)
}

func eventually(t *testing.T, limit time.Duration, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(limit); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("not true after %v: %s", limit, what)
		}
	}
}

// waitInParallel makes the test parallel and lets at least the given time pass,
// some of it while the tests that run alone have their turn.
func waitInParallel(t *testing.T, duration time.Duration) {
	end := time.Now().Add(duration)
	t.Parallel()
	time.Sleep(time.Until(end))
}

// within logs a measured time, and fails if it is over the limit.
func within(t *testing.T, limit time.Duration, what string, took time.Duration) {
	t.Helper()
	t.Logf("%s: %v", what, took.Round(time.Millisecond))
	if took > limit {
		t.Errorf("%s: want at most %v", what, limit)
	}
}

func mustContain(t *testing.T, text string, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if !strings.Contains(text, want) {
			t.Errorf("want %q in:\n%s", want, text)
		}
	}
}
