//go:build netns

package netns

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"castor/internal/lab"
	"castor/internal/lab/air"
	"castor/internal/lab/topology"
)

// But for the interfaces, these are the settings of Debian's package.
const avahiConfig = `[server]
host-name=%s
allow-interfaces=castor0,eth0
allow-point-to-point=yes
use-ipv4=yes
use-ipv6=yes
ratelimit-interval-usec=1000000
ratelimit-burst=1000
[publish]
publish-hinfo=no
publish-workstation=no
`

const avahiService = `<service-group><name replace-wildcards="yes">%h</name>
<service><type>_ssh._tcp</type><port>22</port></service></service-group>`

const busConfig = `<busconfig><listen>unix:path=%s</listen><policy context="default">
<allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy></busconfig>`

// avahi is a node's own /etc, /run and system bus, so that Avahi touches none of the machine's.
type avahi struct {
	*mesh
	node *lab.Node
	root string
}

func (m *mesh) prepareAvahi(node *lab.Node) avahi {
	m.t.Helper()
	a := avahi{m, node, node.Dir + ".avahi"}
	for name, text := range map[string]string{
		"etc/avahi/avahi-daemon.conf":    fmt.Sprintf(avahiConfig, node.Name),
		"etc/avahi/services/ssh.service": avahiService,
		"etc/passwd":                     "avahi:x:0:0::/:\n",
		"etc/group":                      "avahi:x:0:\n",
		"run/bus.conf":                   fmt.Sprintf(busConfig, a.bus()),
	} {
		path := filepath.Join(a.root, name)
		must(m.t, os.MkdirAll(filepath.Dir(path), 0o700))
		must(m.t, os.WriteFile(path, []byte(text), 0o600))
	}
	bus := a.run("dbus-daemon", "--config-file=/run/bus.conf", "--nofork", "--nosyslog", "--print-address")
	eventually(m.t, patience, "the bus is up", func() bool { return strings.Contains(bus.Output(), "guid=") })
	return a
}

func (a avahi) bus() string { return filepath.Join(a.root, "run/bus") }

func (a avahi) run(command ...string) *air.Process {
	a.t.Helper()
	const script = `mount -n --bind "$0/run" /run && mount -n --bind "$0/etc" /etc && exec "$@"`
	cmd := exec.Command("unshare", append([]string{"--mount", "sh", "-c", script, a.root}, command...)...)
	cmd.Env = append(os.Environ(), "DBUS_SYSTEM_BUS_ADDRESS=unix:path="+a.bus())
	process, err := a.node.Host.Start(cmd)
	must(a.t, err)
	a.t.Cleanup(func() {
		if process.Exited() {
			a.t.Errorf("%s ended on %s:\n%s", command[0], a.node.Name, process.Output())
		}
	})
	return process
}

// resolvedService matches a line of avahi-browse that gives a service's host, address and port.
var resolvedService = regexp.MustCompile(`(?m)^=;(?:castor0|eth0);IPv[46];(\w+);_ssh._tcp;local;\w+\.local;[^;]+;22;`)

// found counts the nodes whose service a browser has resolved.
func found(browser *air.Process) int {
	var names []string
	for _, match := range resolvedService.FindAllStringSubmatch(browser.Output(), -1) {
		names = append(names, match[1])
	}
	slices.Sort(names)
	return len(slices.Compact(names))
}

func TestTwelveAvahiDaemonsFindEachOther(t *testing.T) {
	if _, err := exec.LookPath("avahi-browse"); err != nil {
		t.Fatalf(`%v: run "make test-netns", which unpacks it`, err)
	}
	m := startGraph(t, topology.Grid(4, 3))
	var hosts []avahi
	var browsers []*air.Process
	for _, node := range m.Nodes {
		a := m.prepareAvahi(node)
		hosts, browsers = append(hosts, a), append(browsers, a.run("avahi-browse", "--no-fail", "--resolve", "--parsable", "--no-db-lookup", "_ssh._tcp"))
	}
	started := time.Now()
	for _, a := range hosts {
		a.run("avahi-daemon", "--no-drop-root", "--no-chroot", "--no-rlimits")
	}
	for i, browser := range browsers {
		eventually(t, patience/2, m.Nodes[i].Name+" has found all", func() bool { return found(browser) == len(m.Nodes) })
	}
	within(t, 5*time.Second, "all have found all after", time.Since(started))
}
