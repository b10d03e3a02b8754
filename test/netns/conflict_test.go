//go:build netns

package netns

import (
	"os"
	"slices"
	"testing"

	"castor/internal/lab"
	"castor/internal/lab/topology"
	"castor/internal/lab/traffic"
	"castor/internal/operator/control"
)

func TestClonedNodeIsReported(t *testing.T) {
	t.Parallel()
	for name, chains := range map[string]string{"in range": "a-b-pi-copy", "far apart": "pi-a-b-copy"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m := prepare(t, topology.Chains(chains))
			original, clone := m.Node("pi"), m.Node("copy")
			must(t, os.RemoveAll(clone.Dir))
			must(t, os.CopyFS(clone.Dir, os.DirFS(original.Dir)))
			must(t, os.Chmod(clone.Layout().Key(), 0o600))
			must(t, os.Chmod(clone.Layout().Certificate(), 0o600))
			must(t, m.Start())
			// Out of each other's range, only their traffic gives the two away.
			m.stream("pi", "b")
			m.stream("copy", "a")
			m.awaitConflict("key", func(c control.Conflict) bool { return c.Kind == "key" }, "pi", "copy")
			m.mustCarry("a", "b")
		})
	}
}

func TestDuplicateIPv4IsReported(t *testing.T) {
	t.Parallel()
	// No routing state is exchanged, so out of range it takes a lookup to bring
	// the two claims together.
	for name, c := range map[string]struct{ chains, from, to string }{
		"in range":             {"a-b-one-two", "a", "b"},
		"a third looks it up":  {"one-a-b-c-two", "b", "one"},
		"one looks up a third": {"one-a-b-c-two", "one", "b"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m := prepare(t, topology.Chains(c.chains))
			shared := m.Node("one").IPv4
			must(t, m.Node("two").Init(lab.Secret, "--ipv4", shared.String()+"/16"))
			must(t, m.Start())
			m.awaitNeighbors()
			m.stream(c.from, c.to)
			m.awaitConflict(shared.String(), func(c control.Conflict) bool { return c.Address == shared }, "one", "two", "b")
			// IPv6 addresses cannot collide, so the two can still be reached and mended.
			for _, name := range []string{"one", "two"} {
				m.mustPing("b", m.Node(name).IPv6, traffic.PingOptions{Count: 3, Interval: pingInterval})
			}
		})
	}
}

// awaitConflict fails unless one of the nodes comes to report a conflict, and
// names it in its JSON, its status for people and its log.
func (m *mesh) awaitConflict(word string, wanted func(control.Conflict) bool, nodes ...string) {
	m.t.Helper()
	var reporter int
	eventually(m.t, patience/4, "the conflict is reported", func() bool {
		reporter = slices.IndexFunc(nodes, func(name string) bool { return slices.ContainsFunc(m.status(name).Conflicts, wanted) })
		return reporter >= 0
	})
	node := m.Node(nodes[reporter])
	m.t.Logf("%s reports %+v", node.Name, m.status(node.Name).Conflicts)
	output, err := node.Castord("status")
	must(m.t, err)
	mustMatch(m.t, output, `(?i)conflict.*`+word+`|`+word+`.*conflict`, `Remedy: .*castord init`)
	mustMatch(m.t, node.Daemon.Output(), `(?i)(warn|error).*`+word)
}
