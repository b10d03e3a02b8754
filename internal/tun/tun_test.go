package tun

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"castor/internal/lab/air"
	"castor/internal/lab/topology"
)

const testMTU = 1320

var own = struct{ IPv4, IPv6 netip.Prefix }{IPv4: netip.MustParsePrefix("10.77.0.1/16"), IPv6: netip.MustParsePrefix("fd00:1:2::1/48")}

func TestMain(m *testing.M) {
	if err := air.Sandbox(); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	m.Run()
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// onHost runs test for each kind of device, in a namespace of its own.
func onHost(t *testing.T, test func(t *testing.T, device Device, link netlink.Link)) {
	t.Helper()
	t.Run("plain", func(t *testing.T) { withDevice(t, false, test) })
	t.Run("offloaded", func(t *testing.T) { withDevice(t, true, test) })
}

func withDevice(t *testing.T, offloads bool, test func(t *testing.T, device Device, link netlink.Link)) {
	t.Helper()
	network, err := air.New(topology.Chains("a-b"))
	must(t, err)
	defer network.Close()
	must(t, network.Host("a").Do(func() error {
		device, err := Open(offloads)
		must(t, err)
		link, err := netlink.LinkByName(Name)
		must(t, err)
		test(t, device, link)
		must(t, device.Close())
		if _, err := netlink.LinkByName(Name); err == nil {
			t.Error("the device outlives its descriptor")
		}
		return nil
	}))
}

func configure(t *testing.T) {
	t.Helper()
	link, err := netlink.LinkByName(Name)
	must(t, err)
	const noLinkLocal = 1
	must(t, errors.Join(netlink.LinkSetIP6AddrGenMode(link, noLinkLocal), netlink.LinkSetMTU(link, testMTU), netlink.LinkSetUp(link)))
	for _, prefix := range []netip.Prefix{own.IPv4, own.IPv6} {
		addr, err := netlink.ParseAddr(prefix.String())
		must(t, err)
		addr.Flags = unix.IFA_F_NODAD
		must(t, netlink.AddrAdd(link, addr))
	}
}

func TestPacketsPassBothWays(t *testing.T) {
	onHost(t, func(t *testing.T, device Device, _ netlink.Link) {
		configure(t)
		conn, err := net.Dial("udp", "10.77.9.9:7")
		must(t, err)
		defer conn.Close()
		const ipSize, udpSize = 20, 8
		_, err = conn.Write(make([]byte, testMTU-ipSize-udpSize))
		must(t, err)

		var p []byte
		must(t, device.Read(8, func(packet []byte) {
			if len(packet) == testMTU {
				p = slices.Clone(packet)
			}
		}))
		if p == nil {
			t.Fatal("read no packet of the MTU's size")
		}
		// Swapping the addresses and the ports keeps both checksums.
		echo := slices.Concat(p[:12], p[16:20], p[12:16], p[22:24], p[20:22], p[24:])
		device.Write([]byte("\x00 is no version of IP"))
		device.Write(echo)
		if refused := device.Flush(); refused != 1 {
			t.Errorf("%d packets were refused", refused)
		}
		must(t, conn.SetDeadline(time.Now().Add(10*time.Second)))
		if n, err := conn.Read(p); n != testMTU-ipSize-udpSize {
			t.Errorf("%d bytes came back: %v", n, err)
		}
		if n := testing.AllocsPerRun(10, func() { _ = device.Read(8, func([]byte) {}); device.Write(echo); device.Flush() }); n > 0 {
			t.Errorf("%v allocations", n)
		}
	})
}

func TestPacketsThatNobodyReadsAreCounted(t *testing.T) {
	onHost(t, func(t *testing.T, _ Device, link netlink.Link) {
		configure(t)
		conn, err := net.Dial("udp", "10.77.9.9:7")
		must(t, err)
		defer conn.Close()
		const excess = 100
		for range link.Attrs().TxQLen + excess {
			_, err = conn.Write(nil)
			must(t, err)
		}
		// The host adds a few packets of its own.
		if got, err := Overruns(); got < excess || got > excess+10 {
			t.Errorf("got %d, %v", got, err)
		}
	})
}

func TestLosingTheDeviceIsExplained(t *testing.T) {
	onHost(t, func(t *testing.T, device Device, link netlink.Link) {
		_, offloads := device.(*Offloaded)
		if _, err := Open(offloads); !errors.Is(err, ErrBusy) {
			t.Errorf("opened twice: %v", err)
		}
		must(t, netlink.LinkDel(link))
		if err := device.Read(1, func([]byte) {}); !errors.Is(err, ErrRemoved) {
			t.Errorf("read after deletion: %v", err)
		}
		namesake := &netlink.Bridge{LinkAttrs: netlink.LinkAttrs{Name: Name}}
		must(t, netlink.LinkAdd(namesake))
		if _, err := Open(offloads); err == nil || !strings.Contains(err.Error(), "ip link delete "+Name) {
			t.Errorf("with a namesake: %v", err)
		}
		must(t, netlink.LinkDel(namesake))
	})
}
