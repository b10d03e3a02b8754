//go:build netns

package netns

import (
	"errors"
	"io/fs"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/vishvananda/netlink"

	"castor/internal/lab/topology"
	"castor/internal/operator/control"
)

func TestDaemonStoppedForAMinute(t *testing.T) {
	// Three meshes share the minute: stopped are a source, a relay and a destination.
	m := start(t, "a1-a2-a3 b1-b2-b3 c1-c2-c3")
	stopped := map[string]string{"a": "a1", "b": "b2", "c": "c3"}
	for part, name := range stopped {
		m.awaitReply(m.stream(part+"1", part+"3"), pingsPerSecond/2)
		must(t, m.Node(name).Daemon.Signal(syscall.SIGSTOP))
	}
	waitInParallel(t, time.Minute)
	for part, name := range stopped {
		t.Log("continuing", name)
		must(t, m.Node(name).Daemon.Signal(syscall.SIGCONT))
		m.mustRecover(part+"1", part+"3", time.Now())
	}
}

func TestReloadDropsNoTraffic(t *testing.T) {
	t.Parallel()
	m := prepare(t, topology.Chains("a-b/wlan0-c b/eth0-d"))
	whole := m.config("b")
	withoutEthernet := m.edit(whole, `name = "eth0"`, `name = "eth9"`)
	m.writeConfig("b", withoutEthernet)
	must(t, m.Start())
	pinger := m.steadyStream("a", "c")

	// Each bad config also holds a good change, which must not be applied.
	for mistake, named := range map[string]string{"leef = true\n": "leef", "[[interface\n": "castord.toml"} {
		mustContain(t, m.reload("b", mistake+whole).Error, named)
		m.mustNotPing("a", "d")
	}
	if reload := m.reload("b", whole); reload.Error != "" {
		t.Fatalf("a good config was refused: %s", reload.Error)
	}
	m.mustRecover("c", "d", time.Now())
	for _, name := range []string{"a", "c"} {
		m.reload(name, m.config(name))
	}
	m.reload("b", withoutEthernet)
	m.mustNotPing("c", "d")

	last := m.awaitReply(pinger, pinger.Report().Sent+pingsPerSecond)
	if report := pinger.Report(); len(report.Lost(1, last.Seq-pingsPerSecond)) > 0 || report.Duplicates > 0 {
		t.Errorf("during the reloads: %v", report)
	}
}

func (m *mesh) config(name string) string {
	m.t.Helper()
	return readFile(m.t, m.Node(name).Layout().Config)
}

func (m *mesh) edit(config, from, to string) string {
	m.t.Helper()
	mustContain(m.t, config, from)
	return strings.Replace(config, from, to, 1)
}

func (m *mesh) writeConfig(name, text string) {
	m.t.Helper()
	must(m.t, os.WriteFile(m.Node(name).Layout().Config, []byte(text), 0o600))
}

// reload gives a daemon a new config with SIGHUP, and returns how that went.
func (m *mesh) reload(name, config string) control.Reload {
	m.t.Helper()
	before := m.status(name).Reload.Count
	m.writeConfig(name, config)
	must(m.t, m.Node(name).Daemon.Signal(syscall.SIGHUP))
	eventually(m.t, patience, name+" has reloaded", func() bool { return m.status(name).Reload.Count > before })
	return m.status(name).Reload
}

func TestSIGTERMLeavesNothing(t *testing.T) {
	t.Parallel()
	m := prepare(t, topology.Chains("a-b"))
	a, before := m.Node("a"), m.footprint("a")
	must(t, m.Start())
	m.mustCarry("a", "b")
	if running := m.footprint("a"); !slices.Contains(running, "device castor0") || !slices.Contains(running, "socket castord.sock") {
		t.Fatalf("the running daemon's footprint is %q", running)
	}
	must(t, a.Daemon.Signal(syscall.SIGTERM))
	must(t, a.Daemon.Wait(5*time.Second))
	a.Daemon = nil
	if diff := cmp.Diff(before, m.footprint("a")); diff != "" {
		t.Errorf("left behind:\n%s", diff)
	}
	must(t, a.Start())
	m.mustRecover("b", "a", time.Now())
}

// footprint lists a host's devices, addresses and routes, but for the kernel's
// own link-local ones, and the sockets in its node's folder.
func (m *mesh) footprint(name string) []string {
	m.t.Helper()
	kernel := m.Host(name).Netlink()
	devices, deviceErr := kernel.LinkList()
	addrs, addrErr := kernel.AddrList(nil, netlink.FAMILY_ALL)
	routes, routeErr := kernel.RouteList(nil, netlink.FAMILY_ALL)
	files, fileErr := os.ReadDir(m.Node(name).Dir)
	must(m.t, errors.Join(deviceErr, addrErr, routeErr, fileErr))
	var found []string
	for _, device := range devices {
		found = append(found, "device "+device.Attrs().Name)
	}
	for _, addr := range addrs {
		found = append(found, "address "+addr.IP.String())
	}
	for _, route := range routes {
		found = append(found, "route "+route.Dst.String())
	}
	for _, file := range files {
		if file.Type() == fs.ModeSocket {
			found = append(found, "socket "+file.Name())
		}
	}
	return slices.DeleteFunc(found, func(s string) bool { return strings.Contains(s, " fe80::") })
}

func TestSecondInstanceIsRefused(t *testing.T) {
	t.Parallel()
	m := start(t, "a-b")
	pinger := m.steadyStream("b", "a")
	elsewhere := *m.Node("a")
	elsewhere.Dir += "-second"
	must(t, elsewhere.Init("six otters hold no dam at all"))

	sameOutput, sameErr := m.Node("a").Castord("run")
	otherOutput, otherErr := elsewhere.Castord("run")
	if exitCode(sameErr) != 1 || exitCode(otherErr) != 1 {
		t.Errorf("want exit status 1 twice, got: %v; %v", sameErr, otherErr)
	}
	mustContain(t, sameOutput, "already running")
	mustContain(t, otherOutput, "castor0")

	last := m.awaitReply(pinger, pinger.Report().Sent+pingsPerSecond)
	if lost := pinger.Report().Lost(1, last.Seq-pingsPerSecond); len(lost) > 0 || m.status("a").IPv6 != m.Node("a").IPv6 {
		t.Errorf("the first instance was disturbed: pings %v were lost", lost)
	}
}

// exitCode returns the status with which a command failed, or -1.
func exitCode(err error) int {
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		return exit.ExitCode()
	}
	return -1
}
