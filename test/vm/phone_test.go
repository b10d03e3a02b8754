//go:build vm

package vm_test

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"runtime"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

const (
	stationConfig = `ctrl_interface=/run/%s
freq_list=2412 2462
network={
	ssid="Team Wi-Fi"
	psk="tent pegs and tea"
}
`
	leaseScript = `#!/bin/sh
[ "$1" = bound ] || exit 0
ip address add "$ip/$mask" dev "$interface"
ip route add default via "$router"
echo "leased $ip $dns"
`
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// spare gives the guest's radio with a number to a namespace, or with "" leaves it there, under a new name.
func spare(t *testing.T, number int, namespace, name string, mask int) *node {
	t.Helper()
	phy, err := os.ReadFile(fmt.Sprintf("/sys/class/net/wlan%d/phy80211/name", number))
	must(t, err)
	radio := &node{name: namespace, dir: namespace, phy: strings.TrimSpace(string(phy))}
	radio.hear(t, mask)
	if namespace != "" {
		sh(t, fmt.Sprintf("iw phy %s set netns name %s", radio.phy, namespace))
	}
	sh(t, radio.in(fmt.Sprintf("ip link set wlan%d name %s", number, name)))
	return radio
}

// phone is a wpa_supplicant station with BusyBox's DHCP client.
type phone struct {
	*node
	// supplicant is its control socket, which also brings its events.
	supplicant       *net.UnixConn
	addr, nameServer string
}

func newPhone(t *testing.T, number int, name string, mask int) *phone {
	t.Helper()
	sh(t, "ip netns add "+name)
	t.Cleanup(func() { sh(t, "ip netns delete "+name) })
	p := &phone{node: spare(t, number, name, "wlan0", mask)}
	write(t, "/tmp/"+name+".conf", fmt.Sprintf(stationConfig, name))
	background(t, p.in("wpa_supplicant -i wlan0 -c /tmp/"+name+".conf"))
	return p
}

// await gives wpa_supplicant a command, and reads until it says what is wanted.
func (p *phone) await(command, wanted string, limit time.Duration) error {
	_, err := p.supplicant.Write([]byte(command))
	err = errors.Join(err, p.supplicant.SetReadDeadline(time.Now().Add(limit)))
	for buffer := make([]byte, 4096); err == nil; {
		var size int
		if size, err = p.supplicant.Read(buffer); strings.Contains(string(buffer[:size]), wanted) {
			return nil
		}
	}
	return fmt.Errorf("%s: %s has not brought %q: %w", p.name, command, wanted, err)
}

// join waits until the phone is associated, and takes a lease.
func (p *phone) join(t *testing.T) {
	t.Helper()
	own := t.TempDir() + "/socket"
	eventually(t, func() (err error) {
		_ = os.Remove(own) // of the try before
		p.supplicant, err = net.DialUnix("unixgram", &net.UnixAddr{Name: own}, &net.UnixAddr{Name: "/run/" + p.name + "/wlan0"})
		return err
	})
	t.Cleanup(func() { _ = p.supplicant.Close() })
	must(t, p.await("ATTACH", "OK", patience))
	eventually(t, func() error { return p.await("STATUS", "wpa_state=COMPLETED", 300*time.Millisecond) })
	must(t, os.WriteFile("/tmp/lease", []byte(leaseScript), 0o700))
	_, lease, _ := strings.Cut(sh(t, p.in("busybox udhcpc -qfn -t 40 -T 1 -i wlan0 -s /tmp/lease -x hostname:"+p.name)), "leased ")
	_, err := fmt.Sscan(lease, &p.addr, &p.nameServer)
	must(t, err)
}

// roam returns once the phone has its keys for another access point, and so can send its first frame there.
func (p *phone) roam(t *testing.T, bssid string) {
	t.Helper()
	eventually(t, func() error {
		return errors.Join(p.await("SCAN TYPE=ONLY freq=2412,2462", "CTRL-EVENT-SCAN-RESULTS", 5*time.Second), p.await("SCAN_RESULTS", bssid, time.Second))
	})
	must(t, p.await("ROAM "+bssid, "Connection to "+bssid+" completed", patience))
}

// do makes a call in the phone's namespace.
func (p *phone) do(t *testing.T, call func() error) {
	t.Helper()
	namespace, err := os.Open("/run/netns/" + p.name)
	must(t, err)
	defer namespace.Close()
	done := make(chan error)
	go func() {
		runtime.LockOSThread() // the thread then ends with the goroutine
		if err := unix.Setns(int(namespace.Fd()), unix.CLONE_NEWNET); err != nil {
			done <- err
			return
		}
		done <- call()
	}()
	must(t, <-done)
}

// connect returns a TCP connection to another phone, which sends back what it gets.
func (p *phone) connect(t *testing.T, other *phone) (client net.Conn) {
	t.Helper()
	var listener net.Listener
	other.do(t, func() (err error) { listener, err = net.Listen("tcp", other.addr+":7"); return err })
	defer listener.Close()
	p.do(t, func() (err error) { client, err = net.DialTimeout("tcp", other.addr+":7", patience); return err })
	server, err := listener.Accept()
	must(t, err)
	t.Cleanup(func() { _, _ = client.Close(), server.Close() })
	go func() { _, _ = io.Copy(server, server) }()
	return client
}

// echo returns how long a byte takes there and back.
func echo(t *testing.T, conn net.Conn) time.Duration {
	t.Helper()
	began := time.Now()
	must(t, conn.SetDeadline(began.Add(patience)))
	_, err := conn.Write([]byte{0})
	must(t, err)
	_, err = conn.Read([]byte{0})
	must(t, err)
	return time.Since(began)
}
