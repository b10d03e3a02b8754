//go:build netns

package netns

import (
	"fmt"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"castor/internal/lab"
	"castor/internal/lab/air"
)

// dhclientScript does what Debian's does, but leaves the machine's resolv.conf alone.
const dhclientScript = `#!/bin/sh
PATH=$PATH:/usr/sbin:/sbin
case $reason in
BOUND | REBOOT)
	ip -4 address flush dev "$interface"
	ip address add "$new_ip_address/$new_subnet_mask" broadcast + dev "$interface"
	ip route replace default via "$new_routers"
	echo "leased $new_ip_address $new_domain_name_servers"
esac
`

// campus is a mesh with LANs for plain hosts. Each LAN is a bridge on the host "switch".
type campus struct {
	*mesh
	phones map[string]*phone
}

// phone is a plain host with Linux's own IPv6, and ISC's DHCP client.
type phone struct {
	*air.Host
	ipv4, ipv6 netip.Addr
	// nameServer is the one that DHCP gave.
	nameServer string
}

// newCampus makes a mesh that does not run yet. plain names the hosts that are no nodes.
func newCampus(t *testing.T, radios string, plain ...string) *campus {
	t.Helper()
	if _, err := exec.LookPath("dhclient"); err != nil {
		t.Fatalf(`%v: run "make test-netns", which unpacks it`, err)
	}
	return &campus{siteMesh(t, radios, append(plain, "switch")...), map[string]*phone{}}
}

// serve makes a LAN, and has the nodes serve it on their "lan0".
func (c *campus) serve(lan string, nodes ...string) {
	c.t.Helper()
	c.shell("switch", fmt.Sprintf("ip link add %s up type bridge", lan))
	for _, name := range nodes {
		c.plug(name, "lan0", lan)
		c.castord(name, "init", "--clients", "lan0")
	}
}

// namespace returns a descriptor of a host's, which lasts until the test ends.
func (c *campus) namespace(host string) int {
	c.t.Helper()
	var file *os.File
	must(c.t, c.Host(host).Do(func() (err error) { file, err = os.Open("/proc/thread-self/ns/net"); return err }))
	c.t.Cleanup(func() { _ = file.Close() })
	return int(file.Fd())
}

func (c *campus) plug(host, device, lan string) {
	c.t.Helper()
	must(c.t, c.Host("switch").Netlink().LinkAdd(&netlink.Veth{
		LinkAttrs: netlink.LinkAttrs{Name: "to-" + host, Flags: net.FlagUp, TxQLen: -1}, PeerName: device, PeerNamespace: netlink.NsFd(c.namespace(host)),
	}))
	must(c.t, c.Host(host).Sysctl("ipv6/conf/"+device+"/disable_ipv6", "0"))
	c.move(host, lan)
}

// move takes a host to another LAN. Its cable stays up, so it does not notice.
func (c *campus) move(host, lan string) {
	c.t.Helper()
	must(c.t, c.Host("switch").Netlink().LinkSetMaster(c.link("switch", "to-"+host), c.link("switch", lan)))
}

// run starts the mesh.
func (c *campus) run() {
	c.t.Helper()
	must(c.t, c.Start())
	c.awaitNeighbors()
}

// join plugs phones into LANs, given in pairs, and waits until each has both its addresses.
func (c *campus) join(namesAndLANs ...string) {
	c.t.Helper()
	clients := map[string]*air.Process{}
	for pair := range slices.Chunk(namesAndLANs, 2) {
		name, dir := pair[0], c.t.TempDir()
		c.plug(name, "eth0", pair[1])
		must(c.t, c.Host(name).Netlink().LinkSetUp(c.link(name, "eth0")))
		script, config := filepath.Join(dir, "script"), filepath.Join(dir, "config")
		c.shell(name, fmt.Sprintf("cat >%s <<'END'\n%sEND\nchmod +x %[1]s", script, dhclientScript))
		must(c.t, os.WriteFile(config, fmt.Appendf(nil, "send host-name %q;\ninitial-interval 1;\n", name), 0o600))
		var err error
		clients[name], err = c.Host(name).Start(exec.Command("dhclient", "-d", "--no-pid", "-sf", script, "-cf", config, "-lf", filepath.Join(dir, "leases"), "eth0"))
		must(c.t, err)
	}
	for name, client := range clients {
		p := &phone{Host: c.Host(name)}
		eventually(c.t, patience, name+" has a lease", func() bool { return strings.Contains(client.Output(), "bound to") })
		_, lease, _ := strings.Cut(client.Output(), "leased ")
		p.ipv4, p.nameServer = netip.MustParseAddr(strings.Fields(lease)[0]), strings.Fields(lease)[1]
		eventually(c.t, patience, name+" has an IPv6 address", func() bool {
			addresses, _ := p.Netlink().AddrList(c.link(name, "eth0"), netlink.FAMILY_V6)
			for _, a := range addresses {
				if a.Scope == unix.RT_SCOPE_UNIVERSE && a.Flags&unix.IFA_F_TENTATIVE == 0 {
					p.ipv6, _ = netip.AddrFromSlice(a.IP)
				}
			}
			return p.ipv6.IsValid()
		})
		c.phones[name] = p
	}
	for name := range clients {
		c.awaitAnswer(name, c.Nodes[0].IPv6.String()) // a new address has a moment of probation
	}
}

// addresses returns those of a phone or a node.
func (c *campus) addresses(name string) []netip.Addr {
	if p := c.phones[name]; p != nil {
		return []netip.Addr{p.ipv4, p.ipv6}
	}
	return []netip.Addr{c.Node(name).IPv4, c.Node(name).IPv6}
}

// asNode lets a phone run what the helpers run on nodes.
func (c *campus) asNode(name string) *lab.Node {
	if n := c.Node(name); n != nil {
		return n
	}
	return &lab.Node{Host: c.Host(name), Dir: filepath.Join(filepath.Dir(c.Nodes[0].Dir), name)}
}
