//go:build netns

package netns

import (
	"encoding/json"
	"os"
	"path/filepath"
	"testing"
	"time"

	"castor/internal/lab"
	"castor/internal/lab/traffic"
)

const newSecret = "lantern quartz meadow biscuit fjord"

// manager is the files of someone who manages a mesh from one of its nodes.
type manager struct {
	*mesh
	node, secret, newSecret, members string
}

func (m *mesh) managerAt(node string) manager {
	m.t.Helper()
	dir := m.t.TempDir()
	o := manager{m, node, filepath.Join(dir, "secret"), filepath.Join(dir, "new-secret"), filepath.Join(dir, "members.toml")}
	must(m.t, os.WriteFile(o.secret, []byte(lab.Secret), 0o600))
	must(m.t, os.WriteFile(o.newSecret, []byte(newSecret), 0o600))
	return o
}

// order runs a command under "mesh" that has to succeed.
func (o manager) order(args ...string) string {
	o.t.Helper()
	output := o.castord(o.node, "mesh", args...)
	o.t.Logf("mesh %s:\n%s", args[0], output)
	return output
}

// refused runs one that has to fail, and say why.
func (o manager) refused(why string, args ...string) {
	o.t.Helper()
	output, err := o.Node(o.node).Castord("mesh", args...)
	if mustContain(o.t, output, why); err == nil {
		o.t.Errorf("mesh %v succeeded", args)
	}
}

func (o manager) changeSecret(flags ...string) []string {
	return append([]string{"secret", "--secret-file", o.secret, "--new-secret-file", o.newSecret, "--members", o.members}, flags...)
}

// states returns how each node stands, by name.
func (o manager) states() map[string]string {
	o.t.Helper()
	var report struct {
		Nodes []struct{ Name, State string }
	}
	must(o.t, json.Unmarshal([]byte(o.castord(o.node, "mesh", "status", "--json")), &report))
	states := map[string]string{}
	for _, n := range report.Nodes {
		states[n.Name] = n.State
	}
	return states
}

// withoutOutage fails unless every ping is answered while change runs, and for a second after.
func withoutOutage(t *testing.T, change func(), pingers ...*traffic.Pinger) {
	t.Helper()
	began := time.Now()
	change()
	time.Sleep(time.Second)
	for _, pinger := range pingers {
		sent := pinger.Report().Sent
		eventually(t, patience/4, "every ping is answered", func() bool { return len(pinger.Report().Lost(1, sent)) == 0 })
		report, err := pinger.Stop()
		must(t, err)
		t.Logf("%d pings in %v, with a silence of %v at most", sent, time.Since(began).Round(time.Second), report.LongestSilence(began, time.Now()))
	}
}

// streams returns pings over IPv4 and IPv6 that have had an answer.
func (m *mesh) streams(from string, to *lab.Node) (pingers []*traffic.Pinger) {
	m.t.Helper()
	for _, addr := range addresses(to) {
		pinger, err := traffic.StartPing(m.Host(from), addr, traffic.PingOptions{Count: 600 * pingsPerSecond, Interval: pingInterval})
		must(m.t, err)
		m.awaitReply(pinger, 0)
		pingers = append(pingers, pinger)
	}
	return pingers
}

// mustKeepAddresses fails unless the nodes' files still hold the addresses that the test knows.
func (m *mesh) mustKeepAddresses(names ...string) {
	m.t.Helper()
	for _, name := range names {
		node := m.Node(name)
		before := *node
		if must(m.t, node.LoadAddresses()); node.IPv4 != before.IPv4 || node.IPv6 != before.IPv6 {
			m.t.Errorf("%s has moved from %s and %s to %s and %s", name, before.IPv4, before.IPv6, node.IPv4, node.IPv6)
		}
	}
}

func (m *mesh) restart(name string) {
	m.t.Helper()
	m.shutDown(name)
	must(m.t, m.Node(name).Start())
}
