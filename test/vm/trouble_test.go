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

// Wherever a remedy is a command, these tests run it as printed.

// connect makes one node an access point and the other its client.
func connect(t *testing.T, accessPoint, client *node) {
	t.Helper()
	write(t, "/tmp/hostapd.conf", "interface=wlan0\nctrl_interface=/run/hostapd\nssid=home\nhw_mode=g\nchannel=1\n")
	write(t, "/tmp/wpa.conf", "ctrl_interface=/run/wpa_supplicant\nfreq_list=2412\nnetwork={\nssid=\"home\"\nkey_mgmt=NONE\n}\n")
	background(t, accessPoint.in("hostapd /tmp/hostapd.conf"))
	background(t, client.in("wpa_supplicant -i wlan0 -c /tmp/wpa.conf"))
	await(t, client.in("iw dev wlan0 link")+" | grep 'SSID: home'")
}

func TestSparesRadiosInUseUntilTheyAreFreed(t *testing.T) {
	nodes := line(t, "a", "b")
	accessPoint, client := nodes[0], nodes[1]
	connect(t, accessPoint, client)
	accessPoint.start(t)
	client.start(t)
	contains(t, accessPoint.awaitRadio(t, wifi.PhaseBlocked).Problems[0].Text, "serves as an access point", "hostapd")
	contains(t, client.awaitRadio(t, wifi.PhaseBlocked).Problems[0].Text, `connected to the access point "home"`, "wpa_supplicant")
	time.Sleep(2 * time.Second)
	contains(t, sh(t, client.in("iw dev wlan0 link")), "SSID: home")

	_, command, _ := strings.Cut(accessPoint.finding(t, "holder", doctor.Error).Remedy, "give up that connection: ")
	sh(t, accessPoint.in(command))
	accessPoint.awaitRadio(t, wifi.PhaseJoined)

	// The client has lost its access point, but is still not free.
	client.awaitStatus(t, "a radio that is merely held", func(s control.Status) bool {
		problems := s.Interfaces[0].WiFi.Problems
		return len(problems) == 1 && problems[0].Text == "wlan0 is held by wpa_supplicant"
	})
	sh(t, client.in(client.finding(t, "holder", doctor.Error).Remedy))
	client.reach(t, accessPoint)
}

func TestTakesOverAConnectedRadioWhenTold(t *testing.T) {
	nodes := line(t, "a", "b", "c")
	connect(t, nodes[0], nodes[1])
	nodes[1].start(t, "take_over = true")
	nodes[2].start(t)
	nodes[2].reach(t, nodes[1])
	contains(t, nodes[1].finding(t, "holder", doctor.Warning).Text, "wpa_supplicant")
}

func TestDoctorsRemediesWork(t *testing.T) {
	nodes := line(t, "a", "b")
	a, b := nodes[0], nodes[1]
	a.start(t)
	home := a.awaitRadio(t, wifi.PhaseJoined)
	startB := func(t *testing.T, settings ...string) {
		b.start(t, settings...)
		b.status(t)
	}

	t.Run("rfkill", func(t *testing.T) {
		startB(t)
		a.reach(t, b)
		sh(t, b.in("sh -c 'echo 1 | tee /sys/class/ieee80211/"+b.phy+"/rfkill*/soft'"))
		b.awaitRadio(t, wifi.PhaseBlocked)
		sh(t, b.in(b.finding(t, "rfkill", doctor.Error).Remedy))
		a.reach(t, b)
	})

	t.Run("second interface on the radio", func(t *testing.T) {
		sh(t, b.in("iw phy "+b.phy+" interface add other type ibss addr 02:00:00:00:77:02")+"; "+b.in("ip link set other up"))
		startB(t)
		contains(t, b.awaitRadio(t, wifi.PhaseBlocked).Problems[0].Text, "busy", "other")
		sh(t, b.in(b.finding(t, "holder", doctor.Error).Remedy))
		a.reach(t, b)
	})

	t.Run("forbidden channel", func(t *testing.T) {
		startB(t, "channel = 52")
		b.awaitRadio(t, wifi.PhaseBlocked)
		contains(t, b.finding(t, "channel", doctor.Error).Text, "channel 52", "1 2 3 4 5 6 7 8 9 10 11")
	})

	t.Run("split cell", func(t *testing.T) {
		// As a driver that ignores the BSSID would do.
		sh(t, fmt.Sprintf("ip netns exec b sh -ec 'iw dev wlan0 set type ibss; ip link set wlan0 up; iw dev wlan0 ibss join %s %d fixed-freq 02:00:00:00:77:03'",
			home.SSID, frequency(home.Channel)))
		defer sh(t, b.in("sh -ec 'ip link set wlan0 down; iw dev wlan0 set type managed'"))
		await(t, a.in("iw dev wlan0 scan dump")+" | grep 02:00:00:00:77:03")
		b.configure(t)
		contains(t, b.finding(t, "bssid", doctor.Warning).Text, "02:00:00:00:77:03 instead of "+home.BSSID)
		contains(t, a.finding(t, "bssid", doctor.Warning).Text, "has split", "02:00:00:00:77:03")
	})

	t.Run("radio left alone", func(t *testing.T) {
		sh(t, b.in("iw dev wlan0 set power_save on"))
		startB(t, `mode = "none"`)
		b.awaitRadio(t, wifi.PhaseUnmanaged)
		sh(t, b.in(b.finding(t, "power_save", doctor.Warning).Remedy))
		sh(t, b.in("sh -ec 'iw dev wlan0 set type mp; ip link set wlan0 up mtu 1400; iw dev wlan0 mesh join own freq 2412'"))
		sh(t, b.in(b.finding(t, "forwarding", doctor.Warning).Remedy))
		sh(t, b.in(b.finding(t, "mtu", doctor.Warning).Remedy))
		for _, finding := range b.doctor(t).Findings {
			if finding.Severity != doctor.OK && finding.Check != "neighbors" {
				t.Errorf("left after the remedies: %+v", finding)
			}
		}
	})

	t.Run("stranger", func(t *testing.T) {
		b.dir = "/tmp/nodes/stranger"
		write(t, secretFile, "the secret of another mesh\n")
		startB(t, fmt.Sprintf("ssid = %q\nchannel = %d\nbssid = %q", home.SSID, home.Channel, home.BSSID))
		a.awaitStatus(t, "a stranger", func(s control.Status) bool { return len(s.Strangers) > 0 })
		contains(t, a.finding(t, "strangers", doctor.Warning).Remedy, "secret")
	})
}
