package node_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/node"
	"castor/internal/node/nodetest"
	"castor/internal/resolve/subnet"
	"castor/internal/trust/identity"
)

func certificateOf(m *nodetest.Mesh, h *nodetest.Host, target string) (found *identity.Certificate) {
	h.Do(func(now mono.Time, n *node.Node) { n.Resolve(now, target, func(c *identity.Certificate) { found = c }) })
	m.Run(6 * time.Second)
	return found
}

// withFirstKeys returns a mesh in which only the named host keeps first keys.
func withFirstKeys(tb testing.TB, path, keeper string) *nodetest.Mesh {
	tb.Helper()
	m := nodetest.New(tb)
	m.Configure = func(h *nodetest.Host) { h.Config.KeepFirstKeys = h.Name == keeper }
	m.Link(path)
	return m
}

func TestFirstKeyKeepsItsNameAndAddressUntilAnotherIsAccepted(t *testing.T) {
	for _, path := range []string{"a-pi", "a-b-pi"} {
		m := withFirstKeys(t, path, "a")
		a, pi := m.Host("a"), m.Host("pi")
		m.Connect(a, pi)
		a.Config.FirstKeys = a.Node.Pins()
		pi.Enroll(m.Authority, pi.IPv4())
		pi.Start()
		a.Start()
		if m.Stream(a, pi, 5, time.Second) != 5 || m.Stream(pi, a, 5, time.Second) != 5 || certificateOf(m, a, "pi") != nil {
			t.Errorf("%s: the second claimant took over", path)
		}
		if a.Reported(tally.NameConflict) == 0 || a.Reported(tally.AddressConflict) == 0 {
			t.Errorf("%s: the events are %v", path, a.Events)
		}
		if _, err := a.Node.Accept("pi"); err != nil || len(a.Status().Conflicts) != 0 {
			t.Fatal(err, a.Status().Conflicts)
		}
		m.Connect(a, pi)
		m.Connect(pi, a)
		if c := certificateOf(m, a, "pi"); c == nil || c.ID != pi.Certificate().ID {
			t.Errorf("%s: pi is %v", path, c)
		}
	}
}

func TestNodesListsTheReachableForNoFlood(t *testing.T) {
	const side = 6
	m := nodetest.New(t)
	for i := range side {
		for j := range side - 1 {
			m.Link(fmt.Sprintf("n%d%d-n%[1]d%[3]d", i, j, j+1))
			m.Link(fmt.Sprintf("n%d%d-n%d%[2]d", j, i, j+1))
		}
	}
	m.Run(5 * time.Second)
	m.Host("n55").Stop()
	var listed []*identity.Certificate
	m.Host("n00").Do(func(now mono.Time, n *node.Node) {
		if err := n.Nodes(now, func(all []*identity.Certificate) { listed = all }); err != nil {
			t.Fatal(err)
		}
	})
	m.Run(5 * time.Second)
	m.Host("n55").Start()
	var floods uint64
	for _, h := range m.Hosts() {
		floods += h.Status().Counters.Floods
	}
	if len(listed) != side*side-1 || floods != 0 {
		t.Errorf("%d nodes for %d floods", len(listed), floods)
	}
}

func TestAcceptGivesANameAndItsRoutesToTheLatestClaimant(t *testing.T) {
	m := withFirstKeys(t, "a-pi", "a")
	a, pi := m.Host("a"), m.Host("pi")
	setRouting(a, subnet.Policy{Accept: true, From: []string{"pi"}})
	for install := range 3 {
		pi.Enroll(m.Authority, pi.IPv4())
		advertise(t, m, "pi", fmt.Sprintf("192.168.%d.0/24", install))
		m.Run(20 * time.Second)
	}
	if _, err := a.Node.Accept("pi"); err != nil {
		t.Fatal(err)
	}
	if routes := a.Node.Routes(); !slices.Equal(routes, pi.Certificate().Subnets) {
		t.Errorf("the routes are %v", routes)
	}
}
