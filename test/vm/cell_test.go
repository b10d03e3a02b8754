//go:build vm

package vm_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"castor/internal/host/wifi"
	"castor/internal/operator/control"
	"castor/internal/operator/doctor"
)

func frequency(channel int) int { return 2407 + 5*channel }

// Two radios are put in a cell of their own behind castord's back, as a Raspberry Pi's
// firmware would do. Only one of them is in range of the cell that they belong in.
func TestStrayCellMergesWithTheHomeCell(t *testing.T) {
	nodes := line(t, "a", "b", "c")
	a, strays := nodes[0], nodes[1:]
	for i, n := range nodes {
		n.hear(t, 1<<i)
		n.start(t)
	}
	const stray = "02:00:00:00:77:05"
	home := a.awaitRadio(t, wifi.PhaseJoined)
	for _, n := range strays {
		n.awaitRadio(t, wifi.PhaseJoined)
		daemon := sh(t, "ip netns pids "+n.name)
		sh(t, fmt.Sprintf("kill -STOP %s; trap 'kill -CONT %[1]s' EXIT; %s; %s; until %s | grep %s; do sleep 0.1; done", daemon, n.in("iw dev wlan0 ibss leave"),
			n.in(fmt.Sprintf("iw dev wlan0 ibss join %s %d fixed-freq %s", home.SSID, frequency(home.Channel), stray)), n.in("iw dev wlan0 link"), stray))
	}
	awaitCell := func(bssid string) {
		for _, n := range strays {
			n.awaitStatus(t, "cell "+bssid, func(s control.Status) bool { return s.Interfaces[0].WiFi.BSSID == bssid })
		}
	}
	awaitCell(stray)
	for i, n := range slices.Backward(nodes) {
		n.hear(t, 0b11<<i)
	}
	awaitCell(home.BSSID)
	a.reach(t, strays[1])
	if joins := a.awaitRadio(t, wifi.PhaseJoined).Joins; joins != 1 {
		t.Errorf("the node in the home cell joined %d times", joins)
	}
}

// OpenWrt runs even an open mesh through wpa_supplicant.
func TestPeersWithAMeshPointOfWpaSupplicant(t *testing.T) {
	nodes := line(t, "a", "b", "c")
	router, b, c := nodes[0], nodes[1], nodes[2]
	write(t, "/tmp/mesh.conf", "p2p_disabled=1\nfreq_list=2412\nnetwork={\nssid=\"field\"\nmode=5\nfrequency=2412\nkey_mgmt=NONE\nmesh_fwding=0\n}\n")
	background(t, router.in("wpa_supplicant -i wlan0 -c /tmp/mesh.conf"))
	const cell = "mode = \"mesh\"\nssid = \"field\"\nchannel = 1"
	router.start(t, `mode = "none"`, "broadcast_rate = 24")
	b.start(t, cell)
	b.reach(t, router)
	contains(t, sh(t, router.in("iw dev wlan0 station dump")), "ESTAB")
	router.awaitOnAir(t, "true", func(f airFrame) bool { return f.broadcast && f.megabits == 24 })

	c.start(t, cell, "basic_rates = [1]") // as a released node has
	c.awaitStatus(t, "a problem", func(s control.Status) bool {
		return s.Interfaces[0].WiFi != nil && len(s.Interfaces[0].WiFi.Problems) > 0
	})
	_, setting, _ := strings.Cut(c.finding(t, "cell", doctor.Warning).Remedy, "set ")
	contains(t, setting, "basic_rates = [1, 2, 5.5, 6, 11, 12, 24]")
	c.stop()
	c.start(t, cell, setting)
	c.reach(t, router)
}

func TestUses80211acAt5GHzBesideNarrowerRadios(t *testing.T) {
	nodes := line(t, "a", "b", "c")
	sh(t, "iw reg set DE")
	t.Cleanup(func() { sh(t, "iw reg set 00") })
	a, b, c := nodes[0], nodes[1], nodes[2]
	a.start(t, "channel = 44", "width = 40", "transmit_status = false")
	b.start(t, "channel = 44")
	c.start(t, "channel = 44", `width = "legacy"`)
	a.reach(t, c)
	for n, want := range map[*node]string{a: "width: 40 MHz, center1: 5230", b: "width: 80 MHz, center1: 5210", c: "no HT"} {
		contains(t, sh(t, n.in("iw dev wlan0 info")), want)
	}
	b.awaitStatus(t, "80 MHz, and transmit status", func(s control.Status) bool {
		return s.Interfaces[0].WiFi.Width == wifi.Width80 && s.Interfaces[0].TransmitStatus
	})
	if a.status(t).Interfaces[0].TransmitStatus {
		t.Error("transmit status is on, against the config")
	}
}

// No emulated radio is refused IBSS because of such a device, so this checks only what the remedy needs.
func TestFindsTheP2PDeviceAndTheMissingCountry(t *testing.T) {
	guest := line(t, "guest")[0]
	var kernel wifi.Kernel
	defer kernel.Close()
	look := func() wifi.Radio {
		report, err := wifi.Examine(&kernel, "wlan0", wifi.Settings{Mode: wifi.ModeNone})
		if err != nil {
			t.Fatal(err)
		}
		return report.Radio
	}
	sh(t, "iw phy "+guest.phy+" interface add p2p type __p2pdev")
	sh(t, fmt.Sprintf("iw wdev %#x del", look().P2PDevice))
	if radio := look(); radio.P2PDevice != 0 || !radio.NoCountry {
		t.Errorf("the radio is %+v", radio)
	}
}
