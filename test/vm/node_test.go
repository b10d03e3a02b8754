//go:build vm

package vm_test

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"castor/internal/host/wifi"
	"castor/internal/operator/control"
	"castor/internal/operator/doctor"
	"castor/internal/operator/store"
)

const secretFile = "/tmp/secret"

// node is a machine with one emulated radio, called wlan0.
type node struct {
	name string
	phy  string
	// dir is "" for the node that is the guest itself, and uses the service.
	dir  string
	stop func()
}

// line makes a node in a namespace for each name, in which each radio hears
// only the one before and the one after. The name "guest" is the guest itself,
// and has to come first.
func line(t *testing.T, names ...string) []*node {
	t.Helper()
	return lineWithSpares(t, 0, names...)
}

// lineWithSpares leaves more radios in the guest, numbered after those of the nodes.
func lineWithSpares(t *testing.T, spares int, names ...string) []*node {
	t.Helper()
	write(t, secretFile, "three emulated radios in a row\n")
	sh(t, fmt.Sprintf("chmod 600 %s; modprobe mac80211_hwsim radios=%d", secretFile, len(names)+spares))
	t.Cleanup(func() { sh(t, "rmmod mac80211_hwsim") })
	var nodes []*node
	for i, name := range names {
		n := &node{name: name, phy: sh(t, fmt.Sprintf("cat /sys/class/net/wlan%d/phy80211/name", i))}
		n.hear(t, 0b11<<i)
		if name != "guest" {
			n.dir = filepath.Join("/tmp/nodes", name)
			// The guest has a new key in each test, and would else be told that another has its name.
			_ = os.Remove(store.NewLayout(n.dir).Pins())
			sh(t, fmt.Sprintf("ip netns add %s; iw phy %s set netns name %[1]s; ip -n %[1]s link set wlan%[3]d name wlan0; ip -n %[1]s link set lo up", name, n.phy, i))
			t.Cleanup(func() { sh(t, "ip netns delete "+name) })
		}
		nodes = append(nodes, n)
	}
	return nodes
}

// hear sets the radio's group mask. Radios whose masks share a bit are in range.
func (n *node) hear(t *testing.T, mask int) {
	t.Helper()
	write(t, "/sys/kernel/debug/ieee80211/"+n.phy+"/hwsim/group", strconv.Itoa(mask))
}

// in wraps a simple command so that it runs on the node.
func (n *node) in(command string) string {
	if n.dir == "" {
		return command
	}
	return "ip netns exec " + n.name + " " + command
}

func (n *node) castord(subcommand string) string {
	return n.in(store.NewLayout(n.dir).Command(subcommand))
}

// configure gives the node a config with these lines for wlan0. Keys are kept
// from test to test, because deriving them is slow under emulation.
func (n *node) configure(t *testing.T, settings ...string) {
	t.Helper()
	layout := store.NewLayout(n.dir)
	if _, err := os.Stat(layout.Key()); err != nil {
		sh(t, n.castord("init")+" --interface wlan0 --secret-file "+secretFile+" --name "+n.name)
	}
	write(t, layout.Config, "[[interface]]\nname = \"wlan0\"\n"+strings.Join(settings, "\n")+"\n")
}

func (n *node) start(t *testing.T, settings ...string) {
	t.Helper()
	n.configure(t, settings...)
	n.stop = background(t, n.castord("run"))
}

// awaitStatus waits until the daemon's status satisfies the condition.
func (n *node) awaitStatus(t *testing.T, what string, holds func(control.Status) bool) (status control.Status) {
	t.Helper()
	eventually(t, func() (err error) {
		status, err = control.Client{Path: store.NewLayout(n.dir).Socket()}.Status(t.Context())
		if err == nil && !holds(status) {
			document, _ := json.Marshal(status)
			err = fmt.Errorf("%s: still waiting for %s: %s", n.name, what, document)
		}
		return err
	})
	return status
}

func (n *node) status(t *testing.T) control.Status {
	t.Helper()
	return n.awaitStatus(t, "an answer", func(control.Status) bool { return true })
}

func (n *node) awaitRadio(t *testing.T, phase wifi.Phase) wifi.State {
	t.Helper()
	return *n.awaitStatus(t, "a radio that is "+string(phase), func(s control.Status) bool {
		return s.Interfaces[0].WiFi != nil && s.Interfaces[0].WiFi.Phase == phase
	}).Interfaces[0].WiFi
}

// reach waits for an answer from the other node.
func (n *node) reach(t *testing.T, other *node) {
	t.Helper()
	await(t, n.in("ping -c1 -W2 "+other.status(t).IPv4.String()))
}

// doctor also checks that the exit status agrees with the report.
func (n *node) doctor(t *testing.T) doctor.Report {
	t.Helper()
	output, failure := try(n.castord("doctor") + " --json")
	var report doctor.Report
	if err := json.Unmarshal([]byte(output), &report); err != nil || report.Healthy != (failure == nil) {
		t.Fatalf("doctor: %v, %v\n%s", failure, err, output)
	}
	return report
}

// finding returns what the doctor has to say for one check.
func (n *node) finding(t *testing.T, check string, severity doctor.Severity) doctor.Finding {
	t.Helper()
	findings := n.doctor(t).Findings
	at := slices.IndexFunc(findings, func(f doctor.Finding) bool { return f.Check == check && f.Severity == severity })
	if at < 0 {
		t.Fatalf("%s: no %s finding for %s in %+v", n.name, severity, check, findings)
	}
	return findings[at]
}

func (n *node) expectCleanBill(t *testing.T) {
	t.Helper()
	for _, finding := range n.doctor(t).Findings {
		if finding.Severity != doctor.OK {
			t.Errorf("%s: %+v", n.name, finding)
		}
	}
}
