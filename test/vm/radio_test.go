//go:build vm

package vm_test

import (
	"fmt"
	"testing"

	"castor/internal/host/wifi"
	"castor/internal/operator/control"
)

func TestTwoHopsInIBSS(t *testing.T) {
	testLine(t, "auto", "iw dev wlan0 ibss leave", func(t *testing.T, n *node, state wifi.State) {
		contains(t, sh(t, n.in("iw dev wlan0 link")), "Joined IBSS "+state.BSSID, "SSID: "+state.SSID)
	})
}

func TestTwoHopsIn80211s(t *testing.T) {
	testLine(t, "mesh", "iw dev wlan0 mesh leave", func(t *testing.T, n *node, _ wifi.State) {
		contains(t, sh(t, n.in("iw dev wlan0 mesh_param dump")), "mesh_fwding = 0", "mesh_nolearn = 1")
	})
}

// testLine takes three nodes through steps, each of which leaves the line working.
func testLine(t *testing.T, mode, leave string, verify func(*testing.T, *node, wifi.State)) {
	nodes := line(t, "a", "b", "c")
	a, b, c := nodes[0], nodes[1], nodes[2]
	sh(t, b.in("iw dev wlan0 set power_save on"))
	setMode := fmt.Sprintf("mode = %q", mode)
	a.start(t, setMode, "broadcast_rate = 12")
	b.start(t, setMode)
	c.start(t, setMode, `width = "legacy"`) // as a released node
	a.reach(t, c)

	t.Run("iw agrees with status", func(t *testing.T) {
		state := b.awaitRadio(t, wifi.PhaseJoined)
		verify(t, b, state)
		contains(t, sh(t, b.in("iw dev wlan0 info")), fmt.Sprintf("channel %d ", state.Channel), "width: 20 MHz,")
		contains(t, sh(t, b.in("iw dev wlan0 get power_save")), "Power save: off")
		b.expectCleanBill(t)
	})

	t.Run("full-size packets cross the relay", func(t *testing.T) {
		far := c.status(t)
		sh(t, a.in("ping -c5 -i0.2 -w20 -Mdo -s1292 "+far.IPv4.String()))
		sh(t, a.in("ping -c5 -i0.2 -w20 -Mdo -s1272 "+far.IPv6.String()))
		a.awaitStatus(t, "b as the only neighbour, with a signal", func(s control.Status) bool {
			return len(s.Neighbors) == 1 && s.Neighbors[0].Name == "b" && s.Neighbors[0].SignalDBm < 0
		})
	})

	t.Run("a link in steady use takes frames of 2304 bytes", func(t *testing.T) {
		contains(t, sh(t, a.in("ip link show wlan0")), "mtu 2304")
		background(t, a.in("ping -q -c1200 -i0.1 -s1000 "+b.status(t).IPv4.String()))
		a.awaitStatus(t, "a larger MTU on the link", func(s control.Status) bool {
			return len(s.Neighbors) == 1 && s.Neighbors[0].MTU == 2304
		})
	})

	t.Run("frames have their class, and broadcasts their rate", func(t *testing.T) {
		const voice, expedited = 6, "0xb8"
		a.awaitOnAir(t, a.in("ping -c1 -Q "+expedited+" "+c.status(t).IPv4.String()), func(f airFrame) bool { return f.trafficID == voice })
		a.awaitOnAir(t, "true", func(f airFrame) bool { return f.broadcast && f.megabits == 12 })
	})

	t.Run("failed unicasts are reported", func(t *testing.T) {
		target := c.status(t).IPv4.String()
		before := a.awaitStatus(t, "transmit status", func(s control.Status) bool { return s.Interfaces[0].TransmitStatus })
		if lost := before.Counters.UnicastsUndelivered; lost != 0 {
			t.Errorf("%d unicasts reported lost on a perfect link", lost)
		}
		background(t, a.in("ping -q -c300 -i0.1 "+target))
		a.awaitStatus(t, "a steady flow", func(s control.Status) bool { return s.Counters.PKTsUnicast > before.Counters.PKTsUnicast+5 })
		a.hear(t, 1<<8)
		defer a.hear(t, 0b11)
		a.awaitStatus(t, "a report", func(s control.Status) bool { return s.Counters.UnicastsUndelivered > 0 })
	})

	// A neighbour that keeps its block-ack session would drop as many frames as this has numbered.
	a.reach(t, c)
	sh(t, a.in("ping -q -f -c400 -w40 "+b.status(t).IPv4.String()))
	contains(t, sh(t, a.in("iw dev wlan0 station dump")), "MCS")
	for _, loss := range []struct{ name, command string }{
		{"rejoins after leaving", leave},
		{"rejoins with a new MAC after down", "sh -c 'ip link set wlan0 down; ip link set wlan0 address 02:00:00:00:77:01'"},
	} {
		t.Run(loss.name, func(t *testing.T) {
			joins := b.awaitRadio(t, wifi.PhaseJoined).Joins
			await(t, b.in(loss.command)) // castord may bring it up between the two commands
			b.awaitStatus(t, "another join", func(s control.Status) bool { return s.Interfaces[0].WiFi.Joins > joins })
			sh(t, a.in("ping -c1 -i0.5 -w15 "+c.status(t).IPv4.String()))
		})
	}

	t.Run("exit restores the radio", func(t *testing.T) {
		b.stop()
		contains(t, sh(t, b.in("iw dev wlan0 info")), "type managed")
		contains(t, sh(t, b.in("iw dev wlan0 get power_save")), "Power save: on")
		contains(t, sh(t, b.in("ip link show wlan0")), "mtu 1500")
		if up := sh(t, b.in("ip link show wlan0 up")); up != "" {
			t.Errorf("found down, and left up: %s", up)
		}
	})
}

func TestRadioPluggedInLateAndAgain(t *testing.T) {
	nodes := line(t, "a", "b")
	a, b := nodes[0], nodes[1]
	unplug, plug := b.in("iw phy "+b.phy+" set netns 1"), "iw phy "+b.phy+" set netns name b"
	sh(t, unplug)
	a.start(t)
	b.start(t)
	for range 2 {
		b.awaitStatus(t, "a missing interface", func(s control.Status) bool { return s.Interfaces[0].State == control.StateMissing })
		sh(t, plug)
		a.reach(t, b)
		sh(t, unplug)
	}
}

func TestRoutesBetweenRadioAndEthernet(t *testing.T) {
	nodes := line(t, "a", "b", "c")
	a, b, c := nodes[0], nodes[1], nodes[2]
	c.hear(t, 1<<8)
	sh(t, "ip -n b link add eth0 up type veth peer eth0 netns c; ip -n c link set eth0 up")
	a.start(t)
	b.start(t, "[[interface]]", `name = "eth0"`)
	c.start(t, "[[interface]]", `name = "eth0"`)
	a.reach(t, c)
	if wired := b.status(t).Interfaces[1]; wired.WiFi != nil {
		t.Errorf("Ethernet is treated as Wi-Fi: %+v", wired.WiFi)
	}
}
