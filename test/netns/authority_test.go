//go:build netns

package netns

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"syscall"
	"testing"
	"time"

	"castor/internal/lab/air"
	"castor/internal/lab/topology"
	"castor/internal/lab/traffic"
)

// office is an offline authority's folder, and the castord that works on it.
type office struct {
	t            *testing.T
	program, dir string
}

func newOffice(t *testing.T, program string, flags ...string) office {
	t.Helper()
	o := office{t, program, t.TempDir()}
	o.run("init", flags...)
	return o
}

func (o office) file(name string) string { return filepath.Join(o.dir, name) }

func (o office) run(command string, args ...string) string {
	o.t.Helper()
	output, err := exec.Command(o.program, append([]string{"ca", command, "--dir", o.dir}, args...)...).CombinedOutput()
	if err != nil {
		o.t.Fatalf("ca %s %v: %v: %s", command, args, err, output)
	}
	return string(output)
}

func (m *mesh) castord(name, command string, args ...string) string {
	m.t.Helper()
	output, err := m.Node(name).Castord(command, args...)
	must(m.t, err)
	return output
}

func (m *mesh) shutDown(name string) {
	m.t.Helper()
	must(m.t, m.Node(name).Daemon.Signal(syscall.SIGTERM))
	must(m.t, m.Node(name).Daemon.Wait(patience))
	m.Node(name).Daemon = nil
}

// enrollOffline moves all nodes to a new authority.
func (m *mesh) enrollOffline() office {
	m.t.Helper()
	ca := newOffice(m.t, castord)
	for _, node := range m.Nodes {
		m.enroll(ca, node.Name)
	}
	return ca
}

// enroll gives a node a new key, which the authority signs with the flags given.
func (m *mesh) enroll(ca office, name string, flags ...string) {
	m.t.Helper()
	ca.run("sign", append(flags, m.request(ca, name))...)
	m.takeCertificate(ca, name)
}

// request gives a node a new key, and returns the file that asks to certify it.
func (m *mesh) request(ca office, name string, flags ...string) string {
	m.t.Helper()
	must(m.t, os.RemoveAll(m.Node(name).Dir))
	request := ca.file(name + ".request")
	m.castord(name, "init", append(flags, "--name", name, "--interface", air.DefaultInterface, "--request", request)...)
	return request
}

func (m *mesh) takeCertificate(ca office, name string) {
	m.t.Helper()
	m.castord(name, "init", "--certificate", ca.file(name+".cert"))
	must(m.t, m.Node(name).LoadAddresses())
}

func TestRevocationSpreadsAndLasts(t *testing.T) {
	t.Parallel()
	m := prepare(t, topology.Chains("a-b-c-d-thief b-absent"))
	ca := m.enrollOffline()
	must(t, m.Start())
	m.awaitNeighbors()
	m.mustCarry("thief", "a")
	m.shutDown("absent")

	list, older := ca.file("revocations.toml"), ca.file("older.toml")
	must(t, os.Link(list, older))
	ca.run("revoke", "thief")
	knows := func(name string) func() bool {
		return func() bool { return slices.Contains(m.status(name).Revoked, m.status("thief").ID) }
	}
	began := time.Now()
	m.castord("a", "revoke", list)
	eventually(t, patience, "d knows", knows("d"))
	within(t, 10*time.Second, "a revocation crosses 3 hops", time.Since(began))
	report, err := traffic.Ping(m.Node("thief").Host, m.Node("a").IPv4, traffic.PingOptions{Count: 3, Interval: pingInterval, Timeout: time.Second})
	must(t, err)
	mustAnswer(t, report, 0)
	m.mustCarry("a", "d")

	must(t, m.Node("absent").Start())
	eventually(t, 10*time.Second, "the absent node knows", knows("absent"))

	// Alone with the thief, d has only its own disk to go by.
	must(t, m.Cut("c", "d"))
	m.castord("d", "revoke", older)
	m.shutDown("d")
	must(t, m.Node("d").Start())
	eventually(t, patience, "d refuses the thief", func() bool { return m.hasStranger("d", "revoked") })
}
