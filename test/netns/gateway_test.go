//go:build netns

package netns

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/vishvananda/netlink"

	"castor/internal/lab"
	"castor/internal/lab/air"
	"castor/internal/lab/topology"
	"castor/internal/lab/traffic"
	"castor/internal/operator/control"
)

// siteMesh has a node on each host of the radio chains, and plain hosts at the
// ends of the cables. Each cable is an interface of its own.
func siteMesh(t *testing.T, radios string, plain ...string) *mesh {
	t.Helper()
	m := prepare(t, topology.Chains(radios+" "+strings.Join(plain, " ")))
	m.Nodes = slices.DeleteFunc(m.Nodes, func(n *lab.Node) bool { return slices.Contains(plain, n.Name) })
	return m
}

// cable joins a node, as .1 and ::1, to a plain host, as .2 and ::2. The interface
// at each end is named after the other.
func (m *mesh) cable(node, plain, ipv4, ipv6 string) {
	m.t.Helper()
	var far *os.File
	must(m.t, m.Host(plain).Do(func() (err error) { far, err = os.Open("/proc/thread-self/ns/net"); return err }))
	defer far.Close()
	must(m.t, m.Host(node).Netlink().LinkAdd(&netlink.Veth{
		LinkAttrs: netlink.LinkAttrs{Name: plain, TxQLen: -1}, PeerName: node, PeerNamespace: netlink.NsFd(far.Fd()),
	}))
	for i, end := range [][2]string{{node, plain}, {plain, node}} {
		host := m.Host(end[0])
		must(m.t, host.Sysctl("ipv6/conf/"+end[1]+"/disable_ipv6", "0"))
		must(m.t, host.Sysctl("ipv6/conf/"+end[1]+"/accept_dad", "0"))
		must(m.t, host.Netlink().LinkSetUp(m.link(end[0], end[1])))
		m.address(end[0], end[1], fmt.Sprintf("%s.%d/24", ipv4, i+1), fmt.Sprintf("%s::%d/64", ipv6, i+1))
	}
}

func (m *mesh) link(host, name string) netlink.Link {
	m.t.Helper()
	link, err := m.Host(host).Netlink().LinkByName(name)
	must(m.t, err)
	return link
}

func (m *mesh) address(host, device string, addresses ...string) {
	m.t.Helper()
	for _, text := range addresses {
		addr, err := netlink.ParseAddr(text)
		must(m.t, err)
		addr.Flags = syscall.IFA_F_NODAD
		must(m.t, m.Host(host).Netlink().AddrAdd(m.link(host, device), addr))
	}
}

func (m *mesh) defaultRoutes(host string, routers ...string) {
	m.t.Helper()
	for _, router := range routers {
		must(m.t, m.Host(host).Netlink().RouteAdd(&netlink.Route{Gw: net.ParseIP(router)}))
	}
}

// configure replaces all that follows a node's interfaces.
func (m *mesh) configure(name, tables string) {
	m.t.Helper()
	node := m.Node(name)
	must(m.t, os.WriteFile(node.Layout().Config, fmt.Appendf(nil, "[[interface]]\nname = %q\n%s", air.DefaultInterface, tables), 0o600))
	if node.Daemon != nil {
		must(m.t, node.Daemon.Signal(syscall.SIGHUP))
	}
}

func (m *mesh) awaitRoutes(name string, count int) {
	m.t.Helper()
	eventually(m.t, patience/2, fmt.Sprintf("%s has %d routes", name, count), func() bool {
		routes, _ := m.Host(name).Netlink().RouteListFiltered(netlink.FAMILY_ALL, &netlink.Route{Protocol: syscall.RTPROT_STATIC}, netlink.RT_FILTER_PROTOCOL)
		return len(routes) == count
	})
}

func (m *mesh) program(host, name string, args ...string) (string, error) {
	m.t.Helper()
	process, err := m.Host(host).Start(exec.Command(name, args...))
	must(m.t, err)
	err = process.Wait(patience)
	return process.Output(), err
}

func (m *mesh) mustTransferTo(from, to string, addresses ...string) {
	m.t.Helper()
	for _, addr := range addresses {
		ctx, cancel := context.WithTimeout(m.t.Context(), patience/3)
		_, err := traffic.Transfer(ctx, m.Host(from), m.Host(to), netip.MustParseAddr(addr), megabyte)
		if cancel(); err != nil {
			m.t.Fatalf("TCP from %s to %s: %v", from, addr, err)
		}
	}
}

func TestLANsBehindTwoRouters(t *testing.T) {
	t.Parallel()
	m := siteMesh(t, "r1-relay-r2", "pc1", "pc2")
	for _, n := range []string{"1", "2"} {
		m.cable("r"+n, "pc"+n, "192.168."+n, "fd00:"+n)
		m.defaultRoutes("pc"+n, "192.168."+n+".1", "fd00:"+n+"::1")
		must(t, m.Node("r"+n).Init(lab.Secret, "--advertise", "192.168."+n+".0/24", "--advertise", "fd00:"+n+"::/64", "--accept-routes"))
	}
	m.configure("r2", "[routes]\naccept = true\n[gateway]\nmasquerade = 'internet'\n")
	must(t, m.Start())
	m.awaitRoutes("r1", 2)
	m.awaitRoutes("r2", 2)
	m.mustTransferTo("pc1", "pc2", "192.168.2.2", "fd00:2::2")
	m.mustTransferTo("pc2", "pc1", "192.168.1.2", "fd00:1::2")
	for _, addr := range []string{"192.168.2.2", "fd00:2::2"} {
		output, _ := m.program("pc1", "ping", "-c1", "-W2", "-Mdo", "-s1400", addr)
		mustMatch(t, output, `mtu ?= ?1380`)
		// In IPv6 the far host spends its first reply on learning the MTU.
		output, _ = m.program("pc1", "ping", "-c2", "-i0.5", "-W5", "-s3000", addr)
		mustContain(t, output, "icmp_seq=2 ttl=")
	}
	m.awaitRoutes("relay", 0)
	m.configure("r1", "")
	m.awaitRoutes("r1", 0)
}

func TestLANIsReachableSoonAfterTwoHalvesMeet(t *testing.T) {
	t.Parallel()
	for name, offered := range map[string]int{"without routes": 0, "with a route each": 1} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m := siteMesh(t, "r1-a r2-b", "pc1", "pc2", "printer1", "printer2")
			for n, relay := range map[string]string{"1": "a", "2": "b"} {
				m.cable("r"+n, "pc"+n, "192.168."+n, "fd00:"+n)
				m.defaultRoutes("pc"+n, "192.168."+n+".1")
				must(t, m.Node("r"+n).Init(lab.Secret, "--advertise", "192.168."+n+".0/24", "--accept-routes"))
				if offered > 0 {
					m.cable(relay, "printer"+n, "192.168.1"+n, "fd00:1"+n)
					must(t, m.Node(relay).Init(lab.Secret, "--advertise", "192.168.1"+n+".0/24"))
				}
			}
			must(t, m.Start())
			m.awaitNeighbors()
			// Offers and solicitations go out after 3, 15 and 63 s.
			time.Sleep(25 * time.Second)
			m.awaitRoutes("r1", offered)
			m.awaitRoutes("r2", offered)
			pinger, err := traffic.StartPing(m.Host("pc1"), netip.MustParseAddr("192.168.2.2"), traffic.PingOptions{Count: 600, Interval: 200 * time.Millisecond})
			must(t, err)
			met := time.Now()
			must(t, m.Connect("a", "b"))
			within(t, 10*time.Second, "the far LAN answers after", m.awaitReply(pinger, 0).At.Sub(met))
		})
	}
}

// internetMesh has a server that knows no route back to the mesh.
func internetMesh(t *testing.T) *mesh {
	t.Helper()
	m := siteMesh(t, "client-relay-g1 relay-g2", "isp", "printer")
	must(t, m.Host("isp").Sysctl("ipv6/conf/lo/disable_ipv6", "0"))
	m.address("isp", "lo", "203.0.113.9/32", "2001:db8:ffff::9/128")
	must(t, m.Host("isp").Do(func() error {
		listener, err := net.Listen("tcp", "203.0.113.9:443")
		if err == nil {
			t.Cleanup(func() { listener.Close() })
		}
		return err
	}))
	for _, n := range []string{"1", "2"} {
		m.cable("g"+n, "isp", "198.18."+n, "2001:db8:"+n)
		m.defaultRoutes("g"+n, "198.18."+n+".2", "2001:db8:"+n+"::2")
		must(t, m.Node("g"+n).Init(lab.Secret, "--advertise", "0.0.0.0/0,::/0"))
		m.configure("g"+n, "[gateway]\nuplink_check = ['203.0.113.9:443']\n")
	}
	m.cable("client", "printer", "192.168.9", "fd00:9")
	m.configure("client", "[routes]\naccept = true\n")
	return m
}

func (m *mesh) awaitGateways() {
	m.t.Helper()
	m.awaitRoutes("client", 2)
	eventually(m.t, patience/2, "both gateways are known", func() bool { return len(m.status("client").Routes) == 4 })
}

func TestGatewayMasqueradesAndUndoesIt(t *testing.T) {
	t.Parallel()
	m := internetMesh(t)
	state := func() string {
		output, err := m.program("g1", "sh", "-c", "cd /proc/sys/net; grep . ipv4/ip_forward ipv4/conf/all/accept_redirects ipv6/conf/all/forwarding ipv6/conf/[di]*/accept_ra ipv?/conf/lo/forwarding; PATH=$PATH:/usr/sbin nft list ruleset")
		must(t, err)
		return output
	}
	must(t, m.Host("g1").Sysctl("ipv4/conf/lo/forwarding", "1"))
	must(t, m.Host("g1").Sysctl("ipv6/conf/lo/forwarding", "1"))
	before := state()
	must(t, m.Start())
	m.awaitGateways()
	m.mustTransferTo("client", "isp", "203.0.113.9", "2001:db8:ffff::9")
	m.mustTransferTo("client", "printer", "192.168.9.2", "fd00:9::2")

	m.Node("g1").Daemon.Kill()
	must(t, m.Node("g1").Start())
	eventually(t, patience, "g1 serves again", func() bool { return m.status("g1").Routes[0].State == "served" })
	mustContain(t, state(), "ip_forward:1", "masquerade", "guard_ipv6", "maxseg size set rt mtu")
	m.shutDown("g1")
	if after := state(); after != before {
		t.Errorf("before:\n%s\nafter:\n%s", before, after)
	}

	must(t, m.Node("g1").Start())
	eventually(t, patience, "g1 forwards", func() bool { return strings.Contains(state(), "all/forwarding:1") })
	if output, err := m.Node("g1").Castord("clean"); err == nil {
		t.Errorf("a running gateway was cleaned up: %s", output)
	}
	m.cable("g1", "printer", "192.168.8", "fd00:8")
	m.Node("g1").Daemon.Kill()
	m.Node("g1").Daemon = nil
	mustContain(t, state(), "isp/accept_ra:2")
	mustContain(t, m.castord("g1", "clean"), "as it was")
	later, _ := m.program("g1", "cat", "/proc/sys/net/ipv6/conf/printer/accept_ra")
	if after := state(); after != before || later != "1\n" {
		t.Errorf("before:\n%s\nafter a crash:\n%s\nand a later interface has accept_ra %s", before, after, later)
	}
}

func TestClientMovesToAnotherGateway(t *testing.T) {
	t.Parallel()
	for name, fail := range map[string]func(m *mesh, gateway string){
		"dies": func(m *mesh, gateway string) {
			m.Node(gateway).Daemon.Kill()
			m.Node(gateway).Daemon = nil
		},
		"loses its cable": func(m *mesh, gateway string) {
			must(m.t, m.Host("isp").Netlink().LinkSetDown(m.link("isp", gateway)))
		},
		"fails its uplink check": func(m *mesh, gateway string) {
			lost := &net.IPNet{IP: net.ParseIP("198.18." + gateway[1:] + ".1"), Mask: net.CIDRMask(32, 32)}
			must(m.t, m.Host("isp").Netlink().RouteAdd(&netlink.Route{Dst: lost, Type: syscall.RTN_BLACKHOLE}))
		},
		"is shut out": func(m *mesh, gateway string) {
			m.configure("client", "[routes]\naccept = true\nfrom = ['"+map[string]string{"g1": "g2", "g2": "g1"}[gateway]+"']\n")
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m := internetMesh(t)
			must(t, m.Start())
			m.awaitGateways()
			pinger, err := traffic.StartPing(m.Host("client"), netip.MustParseAddr("203.0.113.9"), traffic.PingOptions{Count: 10000, Interval: 50 * time.Millisecond})
			must(t, err)
			moreReplies := func() {
				enough := len(pinger.Report().Replies) + 5
				eventually(t, patience/2, "pings are answered", func() bool { return len(pinger.Report().Replies) >= enough })
			}
			active := func() string {
				routes := m.status("client").Routes
				if i := slices.IndexFunc(routes, func(r control.Route) bool { return r.State == "active" }); i >= 0 {
					return routes[i].Via
				}
				return ""
			}
			moreReplies()
			first, failed := active(), time.Now()
			fail(m, first)
			eventually(t, patience/2, "the client moves", func() bool { return !slices.Contains([]string{first, ""}, active()) })
			moreReplies()
			within(t, 5*time.Second, "the longest silence", pinger.Report().LongestSilence(failed, time.Now()))
		})
	}
}
