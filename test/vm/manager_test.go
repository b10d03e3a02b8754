//go:build vm

package vm_test

import (
	"strings"
	"testing"

	"castor/internal/host/wifi"
	"castor/internal/operator/doctor"
)

const openBus = `<busconfig><listen>unix:path=/run/bus</listen><policy context="default">
<allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy></busconfig>`

// startNetworkManager returns once it manages the guest's wlan0 and wlan1.
func startNetworkManager(t *testing.T) {
	t.Helper()
	sh(t, "mkdir -p /etc/NetworkManager/conf.d /var/lib/NetworkManager")
	t.Cleanup(func() { sh(t, "rm -r /etc/NetworkManager /var/lib/NetworkManager /run/NetworkManager") })
	write(t, "/etc/NetworkManager/NetworkManager.conf", "[main]\nplugins=keyfile\nauth-polkit=false\ndns=none\nhostname-mode=none\n")
	write(t, "/tmp/bus.conf", openBus)
	t.Setenv("DBUS_SYSTEM_BUS_ADDRESS", "unix:path=/run/bus")
	background(t, "dbus-daemon --nofork --config-file /tmp/bus.conf")
	await(t, "test -S /run/bus")
	background(t, "wpa_supplicant -u -O /run/wpa_supplicant")
	// With a read-only /sys it does not wait for udev, which the guest lacks.
	background(t, "unshare -m sh -ec 'mount -o remount,bind,ro /sys; exec NetworkManager --debug'")
	awaitDevices(t, "wlan0:disconnected", "wlan1:disconnected")
}

func awaitDevices(t *testing.T, states ...string) {
	t.Helper()
	await(t, "nmcli -t -f device,state device | grep ^wlan | sort | xargs | grep -x '"+strings.Join(states, " ")+"'")
}

// This is how Raspberry Pi OS and most laptops come.
func TestNetworkManagerGivesUpOneRadio(t *testing.T) {
	nodes := line(t, "guest", "b")
	guest, b := nodes[0], nodes[1]
	sh(t, "iw phy "+guest.phy+" interface add wlan1 type managed addr 02:00:00:00:77:04")
	t.Cleanup(func() { sh(t, "systemctl stop castord; rm -r /etc/castor /var/lib/castor") })
	b.start(t)
	startNetworkManager(t)
	contains(t, guest.finding(t, "holder", doctor.Warning).Text, "wlan0 is held by NetworkManager")

	output := sh(t, "castord init --name guest --interface wlan0 --secret-file "+secretFile)
	if !strings.Contains(output, "NetworkManager leaves wlan0 to castord") || strings.Contains(output, "warning") {
		t.Errorf("init said:\n%s", output)
	}
	awaitDevices(t, "wlan0:unmanaged", "wlan1:disconnected")
	sh(t, "systemctl start castord")
	guest.reach(t, b)

	// The undoing that the file describes.
	sh(t, "systemctl stop castord; rm "+wifi.ReservationFile+"; nmcli general reload conf")
	awaitDevices(t, "wlan0:disconnected", "wlan1:disconnected")
	sh(t, "systemctl start castord")
	problem := guest.awaitRadio(t, wifi.PhaseBlocked).Problems[0]
	contains(t, problem.Text, "held by NetworkManager")
	sh(t, problem.Remedy)
	guest.reach(t, b)
}
