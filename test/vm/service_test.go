//go:build vm

package vm_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"castor/internal/host/wifi"
	"castor/internal/operator/control"
	"castor/internal/operator/doctor"
)

func property(t *testing.T, name string) string {
	t.Helper()
	return sh(t, "systemctl show castord --value -p "+name)
}

// TestService follows a node's life, from the three commands to the purge, all
// in 1970. Each step builds on the one before.
func TestService(t *testing.T) {
	nodes := line(t, "guest", "b", "c")
	s := service{node: nodes[0], relay: nodes[1], far: nodes[2]}
	s.relay.start(t)
	s.far.start(t)
	// As on a Raspberry Pi. The other two got their keys decades later.
	now := sh(t, "date +%s")
	contains(t, sh(t, "date -us 1970-01-02"), "1970")
	t.Cleanup(func() { _, _ = try("date -s @" + now + "; systemctl stop castord") })
	for _, step := range []struct {
		name string
		run  func(*testing.T)
	}{
		{"three commands", s.threeCommands},
		{"hardening", s.hardening},
		{"control group", s.controlGroup},
		{"reload", s.reload},
		{"culprit", s.culprit},
		{"firewall", s.firewall},
		{"small router", s.smallRouter},
		{"names", s.names},
		{"links over UDP", s.linksOverUDP},
		{"watchdog", s.watchdog},
		{"upgrade", s.upgrade},
		{"remove and purge", s.remove},
	} {
		if !t.Run(step.name, step.run) {
			t.Fatal(sh(t, "journalctl -u castord -n 40"))
		}
	}
}

type service struct {
	*node
	relay, far *node
}

// initialized is a file as old as the node's keys.
const initialized = "/tmp/initialized"

// The first command, dpkg --install, has run at boot.
func (s service) threeCommands(t *testing.T) {
	contains(t, s.finding(t, "modes", doctor.OK).Text, "wlan0", "IBSS and 802.11s")
	refused(t, "systemctl start castord", "Assertion failed")
	sh(t, "umask 077; castord init --name guest --interface wlan0 --secret-file "+secretFile+"; touch "+initialized)
	// Type=notify: the address is there as soon as systemctl returns.
	addresses := sh(t, "systemctl enable --now castord; ip address show castor0")
	status := s.status(t)
	contains(t, addresses, status.IPv4.String(), status.IPv6.String())
	s.reach(t, s.far)
	s.expectCleanBill(t)
	refused(t, "castord run", "already")
	sh(t, "castord status")
}

func (s service) hardening(t *testing.T) {
	pid := property(t, "MainPID")
	const netAdminAndNetRaw = "0000000000003000"
	contains(t, sh(t, "cat /proc/"+pid+"/status"),
		"Uid:\t"+sh(t, "id -u castor"), "CapEff:\t"+netAdminAndNetRaw, "CapBnd:\t"+netAdminAndNetRaw, "NoNewPrivs:\t1", "Seccomp:\t2")
	for _, path := range []string{"/etc/castor/new", "/usr/bin/new", "/root/new"} {
		refused(t, "nsenter -m -t "+pid+" touch "+path, "Read-only file system")
	}
	sh(t, "systemd-analyze security --threshold=25 castord")
}

func (s service) controlGroup(t *testing.T) {
	const nobody = "setpriv --reuid nobody --regid nogroup "
	refused(t, nobody+"--clear-groups castord status", "sudo")
	contains(t, sh(t, nobody+"--groups castor castord status"), "guest")
	contains(t, sh(t, nobody+"--groups castor castord doctor"), "may not read the keys")
	refused(t, nobody+"--groups castor cat /var/lib/castor/node.key", "Permission denied")
}

func (s service) reload(t *testing.T) {
	pid := property(t, "MainPID")
	ping := make(chan string)
	command := "ping -q -c30 -i0.2 -W5 " + s.far.status(t).IPv4.String()
	go func() {
		output, _ := try(command)
		ping <- output
	}()
	sh(t, "sed -i 's/^leaf = false/leaf = true/' /etc/castor/castord.toml; systemctl reload castord")
	s.awaitStatus(t, "leaf mode", func(status control.Status) bool { return status.Leaf })
	sh(t, "sed -i 's/^leaf = true/laef = false/' /etc/castor/castord.toml")
	refused(t, "systemctl reload castord", "failed")
	contains(t, <-ping, " 0% packet loss")
	if state := s.awaitRadio(t, wifi.PhaseJoined); state.Joins != 1 || !s.status(t).Leaf {
		t.Errorf("a reload touched the radio, or a bad one was applied: %+v", s.status(t))
	}

	s.configure(t, `mode = "mesh"`, "channel = 3")
	sh(t, "systemctl reload castord")
	await(t, "iw dev wlan0 info | grep -A2 'type mesh point' | grep 'channel 3 '")
	s.configure(t)
	sh(t, "systemctl reload castord")
	s.reach(t, s.far)
	if now := property(t, "MainPID"); now != pid {
		t.Errorf("process %s became %s", pid, now)
	}
}

// culprit shows that the sandbox leaves castord able to see what is in its way.
func (s service) culprit(t *testing.T) {
	sh(t, "rfkill block "+sh(t, "cat /sys/class/ieee80211/"+s.phy+"/rfkill*/index"))
	stop := background(t, "wpa_supplicant -i wlan0 -C /run/wpa_supplicant")
	problems := s.awaitStatus(t, "two problems", func(status control.Status) bool {
		return len(status.Interfaces[0].WiFi.Problems) == 2
	}).Interfaces[0].WiFi.Problems
	contains(t, fmt.Sprint(problems), "switched off in software", "held by wpa_supplicant")
	contains(t, sh(t, "castord status"), problems[0].Remedy)
	stop()
	sh(t, problems[0].Remedy)
	s.reach(t, s.far)
}

// smallRouter checks what a machine with 128 MB and a flash chip depends on.
func (s service) smallRouter(t *testing.T) {
	sh(t, "touch /tmp/before-traffic")
	sh(t, "ping -q -f -c300 -s1200 -w30 "+s.far.status(t).IPv4.String())
	process := "/proc/" + property(t, "MainPID")
	peak := sh(t, "sed -n 's/^VmHWM:[^0-9]*//p' "+process+"/status")
	t.Log("peak resident memory:", peak)
	sh(t, "test "+strings.TrimSuffix(peak, " kB")+" -le 32768")
	// The first key of each node is stored once, when that node is met, and the stamp at the start.
	const unexpected = " -type f -newer " + initialized + " '(' ! -name known-nodes.toml ! -name stamp.toml -o -newer /tmp/before-traffic ')'"
	if written := sh(t, "find /var/lib/castor "+process+"/root/tmp/ "+process+"/root/var/tmp/"+unexpected); written != "" {
		t.Errorf("the daemon wrote:\n%s", written)
	}
	sh(t, `mkdir /sys/fs/cgroup/small; cd /sys/fs/cgroup/small; echo 64M >memory.max; echo $$ >cgroup.procs
		castord init --ipv4 10.77.0.5/16 --secret-file `+secretFile)
}

func (s service) watchdog(t *testing.T) {
	contains(t, property(t, "WatchdogUSec"), "30s")
	const period = 4 * time.Second
	sh(t, fmt.Sprintf(`mkdir /run/systemd/system/castord.service.d
		printf '[Service]\nWatchdogSec=%v\nRestartSec=0\n' >/run/systemd/system/castord.service.d/quick.conf
		systemctl daemon-reload; systemctl restart castord`, period))
	pid := property(t, "MainPID")
	time.Sleep(period + 2*time.Second)
	if property(t, "MainPID") != pid {
		t.Fatal("a healthy daemon was restarted")
	}
	for restarts, signal := range []string{"STOP", "KILL"} {
		sh(t, "kill -"+signal+" "+property(t, "MainPID"))
		await(t, fmt.Sprintf("systemctl show castord -p NRestarts | grep -x NRestarts=%d; systemctl is-active castord", restarts+1))
		s.reach(t, s.far)
	}
	contains(t, sh(t, "journalctl -u castord"), "Watchdog timeout")
	sh(t, "rm -r /run/systemd/system/castord.service.d")
}

// checksums leaves out the known nodes, to which a daemon may add as it stops, and the stamp, which each start renews.
const checksums = "test -s /var/lib/castor/known-nodes.toml; sha256sum /etc/castor/* /var/lib/castor/* | grep -v -e known-nodes -e stamp"

func (s service) upgrade(t *testing.T) {
	files, pid := sh(t, checksums), property(t, "MainPID")
	sh(t, "dpkg --install /work/castor.deb; systemctl is-active castord")
	if property(t, "MainPID") == pid || sh(t, checksums) != files {
		t.Error("the old daemon still runs, or the node's files changed")
	}
	s.reach(t, s.far)
}

func (s service) remove(t *testing.T) {
	files := sh(t, checksums)
	sh(t, "dpkg --remove castor; test ! -e /run/castor; test ! -e /usr/bin/castord")
	if left := sh(t, "ip address; ip route show table all; ip -6 route show table all"); strings.Contains(left, "castor0") {
		t.Errorf("left behind:\n%s", left)
	}
	contains(t, sh(t, "iw dev wlan0 info"), "type managed")

	sh(t, "dpkg --install /work/castor.deb; systemctl is-active castord")
	if sh(t, checksums) != files {
		t.Error("removing the package changed the node's files")
	}
	s.reach(t, s.far)

	// As after restoring a backup.
	sh(t, "chown root /var/lib/castor/node.key")
	sh(t, s.finding(t, "keys", doctor.Error).Remedy+"; systemctl restart castord")

	sh(t, "dpkg --purge castor")
	if left := sh(t, "find /etc /var/lib -name 'castor*'"); left != "" {
		t.Errorf("left after a purge:\n%s", left)
	}
	contains(t, sh(t, "dpkg --install /work/castor.deb"), "castord init")
}
