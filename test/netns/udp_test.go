//go:build netns

package netns

import (
	"fmt"
	"net/netip"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"castor/internal/host/problem"
	"castor/internal/host/udplink"
	"castor/internal/lab/traffic"
	"castor/internal/operator/control"
)

func TestUDPJoinsSeveralSitesAtOneListener(t *testing.T) {
	t.Parallel()
	m := internet(t, "hub-far east west", []string{"hub", "east", "west"})
	mustContain(t, m.castord("hub", "init", "--listen", "4777"), "listens on  UDP port 4777")
	mustContain(t, m.castord("east", "init", "--interface", "", "--peer", hub4), "interfaces  none", "dials       "+hub4)
	m.wrapRun("west", `"$@" --peer '`+hub6+`'`)
	must(t, m.Start())
	if east, west := m.awaitUDPLink("east", "hub"), m.awaitUDPLink("west", "hub"); !east.Remote.Addr().Is4() || !west.Remote.Addr().Is6() {
		t.Errorf("the links come from %s and %s", east.Remote, west.Remote)
	}
	m.mustCarry("east", "west")
	m.mustCarry("far", "east")
	m.mustPingFullMTU("west", "far")
	t.Logf("TCP over two links: %.0f Mbit/s", m.mustTransfer("west", "east", m.Node("east").IPv4, 10*megabyte))

	if n := m.overUDP("east"); n.MTU != 1500-28-udplink.Overhead || n.CostMicros < 1000 || n.Backup {
		t.Errorf("east's link is %+v", n)
	}
	mustContain(t, m.castord("hub", "status"), "Listening on UDP port 4777.", "UDP LINK", "198.51.2.2:", "[2001:db8:3::2]:")
	mustContain(t, m.castord("hub", "doctor"), "listening on UDP port 4777; nodes that have dialled it: 2")
	mustContain(t, m.castord("east", "doctor"), "the peer "+hub4+" is hub", "Nothing is wrong")

	// The flag of run outlasts a reload, and so does its link.
	handshakes := m.status("west").Counters.LinkHandshakes
	m.reloadWith("west", "--accept-routes")
	m.mustPing("west", m.Node("hub").IPv4, traffic.PingOptions{Count: 3, Interval: pingInterval})
	if again := m.status("west").Counters.LinkHandshakes; again != handshakes {
		t.Errorf("a reload took %d link handshakes", again-handshakes)
	}
}

func TestUDPFollowsTheConfigAndNamesWhatIsWrong(t *testing.T) {
	t.Parallel()
	m := internet(t, "hub laptop", []string{"hub", "laptop"})
	must(t, m.Start())
	mustHaveNoSocket := func(name string) {
		t.Helper()
		if sockets := m.shell(name, "ss -Huan 'not sport = :5354'"); sockets != "" { // that one serves the mesh's names
			t.Errorf("%s neither listens nor dials, and has:\n%s", name, sockets)
		}
	}
	mustHaveNoSocket("hub")

	m.reloadWith("laptop", "--peer", hub4)
	m.mustName("laptop", problem.UDP, "the peer "+hub4+" gives no answer")
	squatter, err := traffic.ListenAny(m.Host("hub"), udpPort)
	must(t, err)
	m.reloadWith("hub", "--listen", "4777")
	m.mustName("hub", problem.UDP, "UDP port 4777 is in use")
	for script, chain := range map[string]string{
		"nft 'add table inet other; add chain inet other in { type filter hook input priority 0; }; add rule inet other in iifname net udp dport != 53 drop'": "inet other",
		"iptables-legacy -A INPUT -p udp --dport 68 -j ACCEPT; iptables-legacy -A INPUT -p udp -j DROP; ip6tables-legacy -A INPUT -p udp -j DROP":             "iptables-legacy",
	} {
		m.shell("hub", script)
		named := m.mustName("hub", problem.Firewall, "drops what comes to UDP port 4777 on net")
		mustContain(t, named.Text, chain)
		m.shell("hub", named.Remedy)
		eventually(t, patience/4, "the firewall is no longer named", func() bool { return !slices.Contains(m.status("hub").Problems, named) })
	}
	must(t, squatter.Close())
	m.awaitUDPLink("laptop", "hub")
	m.awaitHealth("hub")
	m.awaitHealth("laptop")

	m.configure("hub", "[listen]\nport = 4777\ncost = 20000\n[[peer]]\naddress = '"+hub6+"'\n")
	eventually(t, patience/4, "both ends have the listener's cost", func() bool {
		return m.overUDP("hub").CostMicros == 20000 && m.overUDP("laptop").CostMicros > 18000
	})
	m.shell("hub", "nft flush ruleset; iptables-legacy -F; ip6tables-legacy -F")
	m.mustName("hub", problem.UDP, "is this node itself")

	m.reloadWith("hub", "--listen", "4778", "--peer", "")
	m.reloadWith("laptop", "--peer", "198.51.1.2:4778")
	m.awaitUDPLink("laptop", "hub")
	m.awaitAnswer("laptop", m.Node("hub").IPv4.String())

	m.reloadWith("laptop", "--peer", "")
	eventually(t, backInUse, "the listener is told", func() bool { return len(m.status("hub").UDP.Links) == 0 })
	m.reloadWith("hub", "--listen", "")
	mustHaveNoSocket("hub")
	mustHaveNoSocket("laptop")
}

func TestUDPCrossesANATAndFollowsItsDialer(t *testing.T) {
	t.Parallel()
	m := internet(t, "hub laptop", []string{"hub", "nat"}, "nat")
	m.cable("nat", "laptop", "192.168.7", "fd00:7")
	m.defaultRoutes("laptop", "192.168.7.1")
	m.forward("nat")
	m.shell("nat", `nft 'add table ip nat
		add chain ip nat out { type nat hook postrouting priority srcnat; }
		add rule ip nat out oifname "net" masquerade fully-random'`)
	m.address("hub", "net", "198.51.1.3/24") // the NAT lets in no answer from the hub's first address
	m.castord("hub", "init", "--listen", "4777")
	m.castord("laptop", "init", "--peer", "198.51.1.3:4777")
	must(t, m.Start())
	if link := m.awaitUDPLink("laptop", "hub"); link.Remote.Addr().String() != "198.51.2.2" {
		t.Fatalf("the link comes from %s", link.Remote)
	}
	m.mustCarry("hub", "laptop")

	move := func(what, host, device, address, router string) {
		t.Helper()
		before, handshakes := m.awaitUDPLink("laptop", "hub"), m.status("hub").Counters.LinkHandshakes
		m.shell(host, fmt.Sprintf("ip -4 address flush dev %s; ip address add %s dev %[1]s; ip route add default via %[3]s", device, address, router))
		moved := time.Now()
		eventually(t, patience/2, "the hub follows", func() bool { now, up := m.udpLink("hub", "laptop"); return up && now.Remote != before.Remote })
		m.awaitAnswer("hub", m.Node("laptop").IPv4.String())
		within(t, backInUse, "back after "+what, time.Since(moved))
		if m.status("hub").Counters.LinkHandshakes != handshakes {
			t.Errorf("%s cost the link its keys", what)
		}
	}
	move("a new address of the laptop's", "laptop", "nat", "192.168.7.99/24", "192.168.7.1")
	pinger := m.stream("laptop", "hub") // the laptop can't know of this one, so the hub learns it from the next datagram
	move("a new address of the NAT's", "nat", "net", "198.51.2.77/24", "198.51.2.1")

	m.Node("hub").Daemon.Kill()
	must(t, m.Node("hub").Start())
	restarted := time.Now()
	m.awaitUDPLink("laptop", "hub")
	within(t, 8*time.Second, "a link again after the listener has crashed", time.Since(restarted))
	replies := pinger.Report().Replies
	m.awaitReply(pinger, replies[len(replies)-1].Seq)
}

func TestUDPStartsBeforeDNSAndFollowsTheName(t *testing.T) {
	t.Parallel()
	m := internet(t, "hub laptop", []string{"hub", "laptop"})
	resolvConf := m.Node("laptop").Dir + ".resolv.conf"
	must(t, os.WriteFile(resolvConf, []byte("nameserver 198.51.2.1\n"), 0o600))
	m.wrapRun("laptop", `unshare --mount sh -c 'mount --bind "$0" /etc/resolv.conf && exec "$@"' `+resolvConf+` "$@"`)
	m.castord("hub", "init", "--listen", "4777")
	m.castord("laptop", "init", "--peer", "Hub.example.org:4777")
	must(t, m.Start())
	m.mustName("laptop", problem.UDP, "hub.example.org:4777 does not resolve: no DNS server gives an answer")

	// One of the name's addresses leads nowhere, as where IPv6 is broken.
	server := m.serveDNS("net", "hub.example.org,198.51.1.2,2001:db8:1::bad")
	m.awaitUDPLink("laptop", "hub")
	m.awaitHealth("laptop")
	m.awaitAnswer("laptop", m.Node("hub").IPv6.String())

	server.Kill()
	m.serveDNS("net", "hub.example.org,2001:db8:1::2")
	m.shell("hub", "ip -4 address flush dev net")
	m.stream("laptop", "hub")
	eventually(t, patience/2, "the laptop dials the new address", func() bool {
		link, up := m.udpLink("laptop", "hub")
		return up && link.Remote.String() == hub6
	})
	m.reloadWith("laptop", "--peer", "hob.example.org:4777")
	m.mustName("laptop", problem.UDP, "does not resolve: DNS knows no such name")
}

func TestUDPFitsThePathsMTU(t *testing.T) {
	t.Parallel()
	// Both ends have an MTU of 1500, and the cable between the two routers has less.
	m := internet(t, "hub four six", []string{"hub", "isp"}, "isp")
	m.forward("isp")
	for i, name := range []string{"four", "six"} {
		ipv4, ipv6 := fmt.Sprint("198.51.", i+10), fmt.Sprint("2001:db8:", i+10)
		m.cable("isp", name, ipv4, ipv6)
		m.defaultRoutes(name, ipv4+".1", ipv6+"::1")
	}
	m.defaultRoutes("net", "198.51.2.2", "2001:db8:2::2")
	m.castord("hub", "init", "--listen", "4777")
	m.castord("four", "init", "--peer", hub4)
	m.castord("six", "init", "--peer", hub6)
	must(t, m.Start())
	tap := m.wiretap("hub", "net")

	headers := map[string]int{"four": 28 + udplink.Overhead, "six": 48 + udplink.Overhead}
	narrow := func(pathMTU int) {
		m.shell("net", fmt.Sprint("ip link set isp mtu ", pathMTU))
		m.shell("isp", fmt.Sprint("ip link set net mtu ", pathMTU))
	}
	mustFit := func(pathMTU int) {
		t.Helper()
		for name, size := range headers {
			began := time.Now()
			m.mustTransfer(name, "hub", m.Node("hub").IPv4, megabyte/4)
			m.mustTransfer("hub", name, m.Node(name).IPv6, megabyte/4)
			t.Logf("%s: the first transfers at an MTU of %d took %v", name, pathMTU, time.Since(began).Round(time.Millisecond))
			if got, want := m.overUDP(name).MTU, pathMTU-size; got != want {
				t.Errorf("%s's link has an MTU of %d, want %d", name, got, want)
			}
			m.mustPingFullMTU(name, "hub")
			m.awaitHealth(name)
		}
		if packets := tap.take(); countFragments(packets) > 0 || len(linkDatagrams(packets)) < 100 {
			t.Errorf("%d of %d packets were IP fragments", countFragments(packets), len(packets))
		}
	}

	narrow(1380)
	for name, size := range headers {
		m.awaitUDPLink(name, "hub")
		m.mustTransfer(name, "hub", m.Node("hub").IPv4, megabyte/4)
		m.mustTransfer("hub", name, m.Node(name).IPv6, megabyte/4)
		eventually(t, time.Second, name+" and the hub have heeded ICMP", func() bool {
			fits := func(n control.Neighbor) bool { return n.Name == name && n.MTU == 1380-size }
			return m.overUDP(name).MTU == 1380-size && slices.ContainsFunc(m.status("hub").Neighbors, fits)
		})
	}
	tap.take() // until then the kernel sent fragments
	mustFit(1380)
	for _, router := range []string{"net", "isp"} {
		m.shell(router, `nft 'add table inet filter
			add chain inet filter out { type filter hook output priority filter; }
			add rule inet filter out icmp type destination-unreachable drop
			add rule inet filter out icmpv6 type packet-too-big drop'`)
	}
	narrow(1280)
	mustFit(1280)
}

func TestUDPAsABackupCarriesOnlyWhatTheRadioCannot(t *testing.T) {
	t.Parallel()
	m := internet(t, "hub-relay-laptop", []string{"hub", "laptop"})
	m.castord("hub", "init", "--listen", "4777")
	m.configure("laptop", "[[peer]]\naddress = '"+hub4+"'\nbackup = true\n")
	must(t, m.Start())
	m.awaitNeighbors()
	m.awaitUDPLink("laptop", "hub")
	eventually(t, patience/4, "both ends know of the backup", func() bool { return m.overUDP("hub").Backup && m.overUDP("laptop").Backup })

	// share returns the part of some large pings that has crossed the link.
	share := func() float64 {
		const count, size = 20, 1200
		before, _ := m.udpLink("hub", "laptop")
		m.mustPing("hub", m.Node("laptop").IPv4, traffic.PingOptions{Count: count, Interval: pingInterval, Size: size})
		after, _ := m.udpLink("hub", "laptop")
		return float64(after.BytesSent-before.BytesSent) / (count * size)
	}
	_, err := m.steadyStream("hub", "laptop").Stop() // a new flow starts on a direct link, until it learns of another way
	must(t, err)
	const floodsAndBeacons = 0.25
	if got := share(); got > floodsAndBeacons {
		t.Errorf("beside the radio, the backup carried %.0f%%", 100*got)
	}
	must(t, m.CutOff("relay"))
	if got := share(); got < 1 {
		t.Errorf("alone, the backup carried %.0f%%", 100*got)
	}
	must(t, m.Rewire(m.graph.Links))
	returned := time.Now()
	eventually(t, patience, "the backup is left", func() bool { return share() < floodsAndBeacons })
	t.Logf("the backup was left after %v", time.Since(returned).Round(time.Second))
}

func TestUDPIsNotSwallowedByTheRoutesThatItBrings(t *testing.T) {
	t.Parallel()
	// The hub offers default routes, and also the networks of its own addresses, which beat the laptop's default routes.
	m := internet(t, "hub laptop", []string{"hub", "laptop"})
	m.readvertise("hub", "--listen", "4777", "--advertise", "0.0.0.0/0,::/0,198.51.1.0/24,2001:db8:1::/64")
	m.castord("laptop", "init", "--accept-routes", "--peer", hub4, "--peer", hub6)
	must(t, m.Start())
	m.awaitRoutes("laptop", 4)
	mustContain(t, m.shell("laptop", "ip route get 198.51.1.2; ip route get 2001:db8:1::2 | sed s/dev/dev6/"), "dev castor0", "dev6 castor0")
	time.Sleep(time.Second) // for the pass that follows a change of routes
	inMesh, outside := m.wiretap("laptop", "castor0"), m.wiretap("laptop", "net")

	m.shutDown("hub") // so that both links are dialled anew, under those routes
	must(t, m.Node("hub").Start())
	eventually(t, patience/2, "both links are up", func() bool { return len(m.neighbors("laptop")) == 2 && len(m.neighbors("hub")) == 2 })
	m.awaitAnswer("laptop", "198.51.1.1", "2001:db8:1::1")
	m.mustTransferTo("laptop", "net", "198.51.1.1", "2001:db8:1::1")
	if packets := inMesh.take(); len(linkDatagrams(packets)) > 0 || len(packets) == 0 {
		t.Errorf("%d of the %d packets on castor0 were the links' own", len(linkDatagrams(packets)), len(packets))
	}
	sent := linkDatagrams(outside.take())
	for _, hub := range []string{hub4, hub6} {
		if !slices.ContainsFunc(sent, func(d datagram) bool { return d.to == netip.MustParseAddrPort(hub) }) {
			t.Errorf("nothing went to %s by the uplink", hub)
		}
	}
}

func TestUDPNeverRunsThroughAGatewayOfTheMesh(t *testing.T) {
	t.Parallel()
	// The laptop reaches the hub through the gateway, and the pc through the laptop, which is its router.
	m := internet(t, "hub gateway-laptop pc", []string{"hub", "gateway", "laptop"})
	m.cable("laptop", "pc", "192.168.7", "fd00:7")
	m.defaultRoutes("pc", "192.168.7.1")
	m.castord("hub", "init", "--listen", "4777")
	m.readvertise("gateway", "--advertise", "0.0.0.0/0", "--accept-routes")
	m.readvertise("laptop", "--advertise", "192.168.7.0/24", "--accept-routes", "--peer", hub4)
	must(t, m.Start())
	m.awaitRoutes("laptop", 1)
	m.awaitUDPLink("laptop", "hub")

	m.shell("laptop", "ip route del default via 198.51.3.1")
	m.mustName("laptop", problem.UDP, "the only route to it leads through the mesh")
	m.awaitAnswer("laptop", "198.51.1.2")
	m.awaitAnswer("pc", "198.51.1.2")
	tap := m.wiretap("gateway", "net")
	dropped := m.status("laptop").Drops["udp_through_mesh"]
	m.reloadWith("pc", "--peer", hub4)
	m.mustName("pc", problem.UDP, "gives no answer")
	m.awaitAnswer("pc", "198.51.1.2")
	if packets := tap.take(); len(linkDatagrams(packets)) > 0 || len(packets) == 0 || m.status("laptop").Drops["udp_through_mesh"] == dropped {
		t.Errorf("the gateway passed on %d datagrams of links, among %d packets", len(linkDatagrams(packets)), len(packets))
	}

	m.defaultRoutes("laptop", "198.51.3.1")
	returned := time.Now()
	m.awaitUDPLink("laptop", "hub")
	within(t, backInUse, "a link again after the uplink has returned", time.Since(returned))
}

func TestUDPUnderAnOfflineAuthority(t *testing.T) {
	t.Parallel()
	m := internet(t, "hub laptop", []string{"hub", "laptop"})
	ca := newOffice(t, castord)
	for name, flags := range map[string][]string{"hub": {"--listen", "4777"}, "laptop": {"--peer", hub6}} {
		ca.run("sign", m.request(ca, name, flags...))
		m.takeCertificate(ca, name)
	}
	must(t, m.Start())
	m.awaitUDPLink("laptop", "hub")
	m.mustCarry("laptop", "hub")

	// A former member still has the admission key, so it gets a tunnel, and nothing more.
	m.shutDown("laptop")
	ca.run("revoke", "laptop")
	m.castord("hub", "revoke", ca.file("revocations.toml"))
	must(t, m.Node("laptop").Start())
	m.mustName("laptop", problem.UDP, "answers, but does not become a neighbour")
	if !m.hasStranger("hub", "revoked") || len(m.neighbors("hub")) > 0 || !strings.HasPrefix(m.status("hub").Strangers[0].Interface, "udp/") {
		t.Errorf("the hub has the neighbours %v and the strangers %v", m.neighbors("hub"), m.status("hub").Strangers)
	}
	m.mustNotPing("laptop", "hub")
}
