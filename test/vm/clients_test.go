//go:build vm

package vm_test

import (
	"net"
	"net/netip"
	"testing"
	"time"
)

const (
	accessPointFlags = " --clients wlan1 --ap-name 'Team Wi-Fi' --ap-passphrase-file /tmp/wifi.txt"
	// Each access point has a bit of its own in the radios' group masks.
	nearCamp, nearFar = 1 << 8, 1 << 9
)

// TestAPhoneRoams sets the guest up as docs/guide.md does a Raspberry Pi.
func TestAPhoneRoams(t *testing.T) {
	nodes := lineWithSpares(t, 4, "guest", "b")
	camp, far := nodes[0], nodes[1]
	spare(t, 2, "", "wlan1", nearCamp)
	spare(t, 3, far.name, "wlan1", nearFar)
	write(t, "/tmp/wifi.txt", "tent pegs and tea\n")
	// This stands for installing hostapd. Without udev, systemd knows no interface that its unit could wait for.
	sh(t, "mkdir /etc/hostapd; grep -v ^BindsTo= /usr/share/hostapd@.service >/run/systemd/system/hostapd@.service")
	t.Cleanup(func() {
		sh(t, "systemctl disable --now castord hostapd@wlan1; rm -r /etc/castor /var/lib/castor /etc/hostapd /run/systemd/system/hostapd@.service")
	})
	far.configure(t)
	sh(t, far.castord("init")+accessPointFlags)
	background(t, far.in("hostapd "+far.dir+"/hostapd-wlan1.conf"))
	background(t, far.castord("run"))
	contains(t, sh(t, "castord init --name camp --interface wlan0 --secret-file "+secretFile+accessPointFlags), "hostapd@wlan1.service runs it")
	sh(t, "systemctl enable --now castord; systemctl is-enabled hostapd@wlan1")

	ann, bob := newPhone(t, 4, "ann", nearCamp), newPhone(t, 5, "bob", nearFar)
	ann.join(t)
	bob.join(t)
	await(t, ann.in("busybox nslookup -type=a bob.mesh "+ann.nameServer)+" | grep -F "+bob.addr)
	conn := ann.connect(t, bob)
	camp.expectCleanBill(t)

	// At the far node both phones are on one access point, where they hear each other only through castord.
	ann.hear(t, nearCamp|nearFar)
	for _, to := range []*node{far, camp} {
		echo(t, conn)
		ann.roam(t, sh(t, to.in("cat /sys/class/net/wlan1/address")))
		took := echo(t, conn)
		if t.Logf("the connection works %v after the move to %s", took, to.name); took > 2*time.Second {
			t.Error("that is over 2 s")
		}
	}

	hearsAcrossARestart(t, bob)
	sh(t, `castord init --clients ""; ! systemctl is-active hostapd@wlan1 && test ! -e /etc/hostapd/wlan1.conf`)
}

// hearsAcrossARestart has a program on the guest join a group once, and get a phone's packets after the service has restarted.
func hearsAcrossARestart(t *testing.T, sender *phone) {
	t.Helper()
	device, err := net.InterfaceByName("castor0")
	must(t, err)
	member, err := net.ListenMulticastUDP("udp4", device, net.UDPAddrFromAddrPort(netip.MustParseAddrPort("239.2.3.1:6969")))
	must(t, err)
	await(t, "ip -d link show castor0 | grep 'persist on'")
	sh(t, "systemctl restart castord")
	eventually(t, func() error {
		sh(t, sender.in("bash -c 'echo here >/dev/udp/239.2.3.1/6969'"))
		_ = member.SetReadDeadline(time.Now().Add(time.Second)) // fails only once it is closed
		_, err := member.Read(make([]byte, 16))
		return err
	})
	_ = member.Close()
	await(t, "ip -d link show castor0 | grep 'persist off'")
}
