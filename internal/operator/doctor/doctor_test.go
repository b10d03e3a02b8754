package doctor

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"testing"

	"castor/internal/host/problem"
	"castor/internal/host/radio"
	"castor/internal/host/wifi"
	"castor/internal/operator/config"
	"castor/internal/operator/control"
	"castor/internal/operator/store"
)

// machine is a Host with Radios, and the node on it.
type machine struct {
	Node
	missing      []string
	tunErr       error
	device       radio.Link
	deviceErr    error
	link         wifi.Link
	linkErr      error
	capabilities wifi.Radio
}

func (m *machine) MissingCapabilities() []string        { return m.missing }
func (m *machine) OpenTUN() error                       { return m.tunErr }
func (m *machine) Interface(string) (radio.Link, error) { return m.device, m.deviceErr }
func (m *machine) Link(string) (wifi.Link, error)       { return m.link, m.linkErr }
func (m *machine) Radio(wifi.Link) (wifi.Radio, error)  { return m.capabilities, nil }
func (m *machine) Names() ([]string, error)             { return []string{"wlp2s0"}, nil }

func healthyMachine() *machine {
	fingerprint := [32]byte{1, 2, 3, 14: 1}
	cell := wifi.Settings{}.WithDefaults(fingerprint)
	return &machine{
		Node: Node{
			Layout: store.NewLayout(""), Version: "1.0", Anchor: fingerprint,
			Config: config.Config{Interfaces: []config.Interface{{Name: "wlan0"}}},
			Status: control.Status{
				Name: "alice", Version: "1.0", Neighbors: []control.Neighbor{{Name: "bob"}}, Problems: problem.List{},
				Interfaces: []control.Interface{{Name: "wlan0", State: control.StateUp}},
			},
		},
		device:       radio.Link{Name: "wlan0", MTU: 1500, Up: true, Carrier: true},
		link:         wifi.Link{Name: "wlan0", Up: true, Role: wifi.RoleIBSS, SSID: cell.SSID, Channel: cell.Channel, BSSID: cell.BSSID},
		capabilities: wifi.Radio{IBSS: true, Mesh: true, Channels: []int{1, 6, 11}},
	}
}

func (m *machine) stop()  { m.StatusErr = control.ErrNotRunning }
func (m *machine) idle()  { m.link = wifi.Link{Name: "wlan0", Role: wifi.RoleStation} }
func (m *machine) wired() { m.linkErr = wifi.ErrNotWiFi }

func (m *machine) setMode(mode wifi.Mode) { m.Config.Interfaces[0].Radio.Mode = mode }

func TestHealthyNodePassesEveryCheck(t *testing.T) {
	m := healthyMachine()
	var passed []string
	for _, finding := range Examine(m, m, m.Node).Findings {
		if finding.Severity == OK {
			passed = append(passed, finding.Check)
		} else {
			t.Errorf("%+v", finding)
		}
	}
	const want = "privileges tun config keys daemon modes rfkill holder cell channel bssid power_save mtu neighbors strangers traffic"
	if got := strings.Join(passed, " "); got != want {
		t.Errorf("passed %s\nwant   %s", got, want)
	}
}

// Each fault lists all findings that are not OK, and a piece of one remedy.
var faults = []struct {
	findings, remedy string
	cause            func(*machine)
}{
	{"error privileges, warning daemon", "sudo", func(m *machine) { m.stop(); m.missing = []string{"CAP_NET_RAW"} }},
	{"", "", func(m *machine) { m.missing, m.tunErr = []string{"CAP_NET_RAW"}, fs.ErrPermission }},
	{"error tun, warning daemon", "modprobe tun", func(m *machine) { m.stop(); m.tunErr = fs.ErrNotExist }},
	{"error config, error config", "castord check", func(m *machine) { m.ConfigErr = errors.New("line 1\nline 2") }},
	{"error config, error keys, warning daemon, warning rfkill", "castord init", func(m *machine) {
		m.stop()
		m.ConfigErr, m.KeysErr, m.capabilities.Switch.Soft = fs.ErrNotExist, fs.ErrNotExist, true
	}},
	{"warning keys", "sudo castord doctor", func(m *machine) { m.KeysErr, m.Anchor = fs.ErrPermission, [32]byte{} }},
	{"error keys", "backup", func(m *machine) { m.KeysErr = store.ErrDamaged }},
	{"error keys", "chown", func(m *machine) { m.KeysForeign = true }},
	{"warning keys", "chmod 600", func(m *machine) { m.KeyWarnings = []string{"open to others"} }},
	{"warning daemon", "systemctl enable", func(m *machine) { m.stop(); m.idle() }},
	{"warning daemon", "castord run --dir d", func(m *machine) { m.stop(); m.Layout = store.NewLayout("d") }},
	{"warning daemon", "group castor", func(m *machine) { m.StatusErr = fs.ErrPermission }},
	{"error daemon", "restart", func(m *machine) { m.StatusErr = errors.New("hung") }},
	{"warning daemon", "restart", func(m *machine) { m.Version = "1.1" }},
	{"warning daemon", "reload again", func(m *machine) { m.Status.Reload.Error = "bad key" }},
	{"error interface", "wlp2s0", func(m *machine) { m.deviceErr = radio.ErrMissing }},
	{"error interface", "TAP mode", func(m *machine) { m.deviceErr = radio.ErrNotEthernet }},
	{"error interface", "nomaster", func(m *machine) { m.wired(); m.device.Master = 4 }},
	{"error interface", "ip link set wlan0 up", func(m *machine) { m.wired(); m.device.Up = false }},
	{"error interface", "cable", func(m *machine) { m.wired(); m.device.Carrier = false }},
	{"error interface", "reload", func(m *machine) { m.Status.Interfaces = nil }},
	{"", "", (*machine).wired},
	{"error modes", `"auto"`, func(m *machine) { m.wired(); m.setMode(wifi.ModeMesh) }},
	{"error modes", `"ibss"`, func(m *machine) { m.idle(); m.setMode(wifi.ModeMesh); m.capabilities.Mesh = false }},
	{"error rfkill", "rfkill unblock 2", func(m *machine) { m.idle(); m.capabilities.Switch = wifi.KillSwitch{ID: "2", Soft: true} }},
	{"error holder", "nmcli", func(m *machine) {
		m.idle()
		m.capabilities.Holder = wifi.Holder{Name: "NetworkManager", Release: "nmcli", Certain: true}
	}},
	{"error holder", "ap0 down", func(m *machine) {
		m.idle()
		m.Status.Interfaces[0].WiFi = &wifi.State{Problems: []wifi.Problem{{Check: wifi.CheckHolder, Text: "busy", Remedy: "ip link set ap0 down"}}}
	}},
	{"error cell", "reload", func(m *machine) { m.link.SSID = "older" }},
	{"error cell", "connect it yourself", func(m *machine) { m.idle(); m.setMode(wifi.ModeNone) }},
	{"warning channel", "channel = 11", func(m *machine) { m.link.Channel = 11 }},
	{"warning bssid", "restart", func(m *machine) { m.link.BSSID = wifi.BSSID{6} }},
	{"warning bssid", "other nodes", func(m *machine) { m.capabilities.SplitCells = []wifi.BSSID{{6}} }},
	{"warning power_save", "power_save off", func(m *machine) { m.setMode(wifi.ModeNone); m.link.PowerSave = true }},
	{"warning mtu", "mtu 1500", func(m *machine) { m.device.MTU = 1280 }},
	{"error mtu", "mtu 1500", func(m *machine) { m.device.MTU = 500 }},
	{"warning neighbors", "another node", func(m *machine) { m.Status.Neighbors = nil }},
	{"warning strangers, warning strangers", "upgrade", func(m *machine) {
		m.Status.Strangers = append(slices.Repeat([]control.Stranger{{Reason: "other_mesh"}}, 50), control.Stranger{Reason: "other_version", Advice: "upgrade"})
	}},
	{"error firewall, warning links", "nft insert", func(m *machine) {
		m.Status.Problems.Fail(problem.Firewall, "drops", "nft insert")
		m.Status.Problems.Warn(problem.Links, "loses", "move")
	}},
	{"error mtu", "mtu 1500", func(m *machine) {
		m.device.MTU, m.Status.Problems = 500, problem.List{{Check: problem.MTU, Interface: "wlan0", Severity: problem.Error, Remedy: "again"}}
	}},
	{"error routes", "keeps trying", func(m *machine) { m.Status.Problems, m.Status.RoutingProblem = nil, "from an older daemon" }},
	{"error conflicts", "castord init", func(m *machine) { m.Status.Conflicts = []control.Conflict{{Kind: "key", Remedy: "castord init"}} }},
}

func TestEachFaultIsFoundWithItsRemedyAndNothingElse(t *testing.T) {
	for i, fault := range faults {
		m := healthyMachine()
		fault.cause(m)
		report := Examine(m, m, m.Node)
		var found, remedies []string
		for _, finding := range report.Findings {
			if (finding.Severity == OK) != (finding.Remedy == "") {
				t.Errorf("fault %d: a remedy belongs to every finding that is not OK: %+v", i, finding)
			}
			if finding.Severity != OK {
				found = append(found, fmt.Sprint(finding.Severity, " ", finding.Check))
				remedies = append(remedies, finding.Remedy)
			}
		}
		if got := strings.Join(found, ", "); got != fault.findings || !strings.Contains(strings.Join(remedies, "\n"), fault.remedy) {
			t.Errorf("fault %d: found %q with remedies %q, want %q with %q", i, got, remedies, fault.findings, fault.remedy)
		}
		if report.Healthy == strings.Contains(fault.findings, "error") {
			t.Errorf("fault %d: healthy = %t with %s", i, report.Healthy, fault.findings)
		}
	}
}
