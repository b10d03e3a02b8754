//go:build netns

package netns

import (
	"bytes"
	"fmt"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/mdlayher/packet"

	"castor/internal/base/ippkt"
	"castor/internal/lab"
	"castor/internal/lab/air"
	"castor/internal/operator/control"
)

// The first node that joins an internet has these addresses.
const (
	hub4    = "198.51.1.2:4777"
	hub6    = "[2001:db8:1::2]:4777"
	udpPort = 4777
)

// internet has the nodes of the radio chains, and the router "net". Each of the sites has a cable to that, and its default
// routes. Site n, from 1, has the addresses 198.51.n.2 and 2001:db8:n::2.
func internet(t *testing.T, radios string, sites []string, plain ...string) *mesh {
	t.Helper()
	m := siteMesh(t, radios, append(plain, "net")...)
	m.forward("net")
	for i, site := range sites {
		ipv4, ipv6 := fmt.Sprint("198.51.", i+1), fmt.Sprint("2001:db8:", i+1)
		m.cable("net", site, ipv4, ipv6)
		m.defaultRoutes(site, ipv4+".1", ipv6+"::1")
	}
	return m
}

func (m *mesh) forward(host string) {
	m.t.Helper()
	must(m.t, m.Host(host).Sysctl("ipv4/ip_forward", "1"))
	must(m.t, m.Host(host).Sysctl("ipv6/conf/all/forwarding", "1"))
}

// wrapRun has a node's daemon started by a shell command, in which "$@" is its command line.
func (m *mesh) wrapRun(name, command string) {
	m.t.Helper()
	node := m.Node(name)
	node.Program = node.Dir + ".sh"
	script := fmt.Sprintf("#!/bin/sh\nset -- %s \"$@\"\n[ \"$2\" = run ] || exec \"$@\"\nexec %s\n", castord, command)
	// A shell writes it, as a file that this process has open for writing can't be run while another test forks.
	must(m.t, os.WriteFile(node.Program+".text", []byte(script), 0o600))
	m.shell(name, fmt.Sprintf("install -m 700 %[1]s.text %[1]s", node.Program))
}

func (m *mesh) reloadWith(name string, flags ...string) {
	m.t.Helper()
	before := m.status(name).Reload.Count
	m.castord(name, "init", flags...)
	must(m.t, m.Node(name).Daemon.Signal(syscall.SIGHUP))
	eventually(m.t, patience/4, name+" has reloaded", func() bool { return m.status(name).Reload.Count > before })
}

func (m *mesh) udpLink(name, neighbor string) (link control.UDPLink, up bool) {
	m.t.Helper()
	for _, link := range m.status(name).UDP.Links {
		if link.Neighbor == neighbor && link.State == "up" {
			return link, true
		}
	}
	return link, false
}

// awaitUDPLink returns the listener's end of the link.
func (m *mesh) awaitUDPLink(dialer, listener string) (link control.UDPLink) {
	m.t.Helper()
	eventually(m.t, patience/2, dialer+" has a link over UDP to "+listener, func() (up bool) {
		_, dialed := m.udpLink(dialer, listener)
		link, up = m.udpLink(listener, dialer)
		return dialed && up
	})
	return link
}

// overUDP returns a node's first neighbour on such a link.
func (m *mesh) overUDP(name string) control.Neighbor {
	m.t.Helper()
	neighbors := m.status(name).Neighbors
	i := slices.IndexFunc(neighbors, func(n control.Neighbor) bool { return strings.HasPrefix(n.Interface, "udp/") })
	if i < 0 {
		m.t.Fatalf("%s has no neighbour over UDP: %+v", name, neighbors)
	}
	return neighbors[i]
}

// wiretap keeps the IP packets that pass an interface, either way.
type wiretap struct {
	mu      sync.Mutex
	packets [][]byte
}

func (m *mesh) wiretap(host, device string) *wiretap {
	m.t.Helper()
	var conn *packet.Conn
	index, w := m.link(host, device).Attrs().Index, new(wiretap)
	must(m.t, m.Host(host).Do(func() (err error) {
		conn, err = packet.Listen(&net.Interface{Index: index}, packet.Datagram, syscall.ETH_P_ALL, nil)
		return err
	}))
	var reader sync.WaitGroup
	reader.Go(func() {
		for buffer := make([]byte, 1<<16); ; {
			size, _, err := conn.ReadFrom(buffer)
			if err != nil {
				return
			}
			w.mu.Lock()
			w.packets = append(w.packets, bytes.Clone(buffer[:size]))
			w.mu.Unlock()
		}
	})
	m.t.Cleanup(func() { _ = conn.Close(); reader.Wait() })
	return w
}

// take returns the packets since the last call.
func (w *wiretap) take() (packets [][]byte) {
	time.Sleep(100 * time.Millisecond) // for the reader to catch up
	w.mu.Lock()
	defer w.mu.Unlock()
	packets, w.packets = w.packets, nil
	return packets
}

// datagram is a UDP packet to or from the port of the links.
type datagram struct {
	from, to netip.AddrPort
	payload  []byte
}

func linkDatagrams(packets [][]byte) (found []datagram) {
	const udpHeaderSize = 8
	for _, p := range packets {
		protocol, body, _ := ippkt.Transport(p)
		from, to, _ := ippkt.Addresses(p)
		if fromPort, toPort, ok := ippkt.Ports(p); ok && protocol == ippkt.UDP && (fromPort == udpPort || toPort == udpPort) {
			found = append(found, datagram{netip.AddrPortFrom(from, fromPort), netip.AddrPortFrom(to, toPort), body[udpHeaderSize:]})
		}
	}
	return found
}

func countFragments(packets [][]byte) (count int) {
	const moreAndOffset, ipv6Fragment = 0x3fff, 44
	for _, p := range packets {
		if from, _, ok := ippkt.Addresses(p); ok && (from.Is4() && (int(p[6])<<8|int(p[7]))&moreAndOffset != 0 || from.Is6() && p[6] == ipv6Fragment) {
			count++
		}
	}
	return count
}

// readvertise gives a node a new identity, as its subnets are in its certificate.
func (m *mesh) readvertise(name string, flags ...string) {
	m.t.Helper()
	must(m.t, m.Node(name).Init(lab.Secret, flags...))
}

// serveDNS has a host answer for one name, given with its addresses, and deny all others.
func (m *mesh) serveDNS(host, record string) *air.Process {
	m.t.Helper()
	server, err := m.Host(host).Start(exec.Command("sh", "-c",
		"PATH=$PATH:/usr/sbin exec dnsmasq --no-daemon --conf-file=/dev/null --no-resolv --no-hosts --local=/#/ --host-record="+record))
	must(m.t, err)
	return server
}
