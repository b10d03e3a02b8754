//go:build netns

package netns

import (
	"fmt"
	"io"
	"net"
	"net/netip"
	"os/exec"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"castor/internal/lab"
	"castor/internal/lab/air"
	"castor/internal/lab/traffic"
	"castor/internal/operator/control"
	"castor/internal/tun"
)

func TestClientsReachEverything(t *testing.T) {
	t.Parallel()
	c := newCampus(t, "a-relay-gw", "ann", "bob", "isp", "printer")
	c.cable("gw", "isp", "192.0.2", "2001:db8")
	c.cable("relay", "printer", "192.168.7", "fd00:7")
	c.defaultRoutes("gw", "192.0.2.2", "2001:db8::2")
	must(t, c.Node("gw").Init(lab.Secret, "--advertise", "0.0.0.0/0", "--advertise", "::/0"))
	must(t, c.Node("relay").Init(lab.Secret, "--advertise", "192.168.7.0/24"))
	c.configure("gw", "[gateway]\nname_servers = ['192.0.2.2']\n")
	long := strings.Repeat(strings.Repeat("x", 200)+",", 8) + "end"
	_, err := c.Host("isp").Start(exec.Command("/usr/sbin/dnsmasq", "--no-daemon", "--conf-file=/dev/null", "--no-resolv", "--no-hosts",
		"--edns-packet-max=4096", "--host-record=www.example,192.0.2.80", "--txt-record=long.example,"+long))
	must(t, err)
	c.serve("north", "a")
	c.serve("south", "gw")
	before := c.footprint("gw")
	c.run()
	c.join("ann", "north", "bob", "south")
	c.awaitRoutes("a", 3)
	c.awaitRoutes("gw", 1)

	for _, pair := range [][2]string{{"ann", "bob"}, {"bob", "ann"}, {"ann", "a"}, {"ann", "relay"}, {"relay", "bob"}, {"gw", "bob"}} {
		for _, addr := range c.addresses(pair[1]) {
			c.mustTransferTo(pair[0], pair[1], addr.String())
		}
	}
	for _, addr := range c.addresses("bob") {
		c.mustPing("ann", addr, traffic.PingOptions{Size: 1500})
		mustContain(t, c.shell("ann", "ping -c1 -W5 -s5000 "+addr.String()), " 1 received")
	}
	c.mustPing("ann", c.Node("relay").IPv4, traffic.PingOptions{Size: 1500})

	for name, p := range c.phones {
		c.mustTransferTo(name, "isp", "192.0.2.2", "2001:db8::2")
		mustContain(t, c.shell(name, "ping -c1 -W5 -s1472 -Mdo 192.0.2.2"), " 1 received")
		c.mustTransferTo(name, "printer", "192.168.7.2")
		c.mustPing(name, netip.MustParseAddr(p.nameServer), traffic.PingOptions{})
		router6 := netip.PrefixFrom(p.ipv6, 64).Masked().Addr().Next().String()
		for _, way := range [][2]string{{p.nameServer, "+notcp"}, {p.nameServer, "+tcp"}, {router6, "+notcp"}, {router6, "+tcp"}} {
			ask := func(question ...string) string { return c.dig(name, way[0], "53", append(question, way[1])...) }
			mustContain(t, ask("relay.mesh"), c.Node("relay").IPv4.String())
			mustContain(t, ask("ann.mesh", "AAAA"), c.phones["ann"].ipv6.String())
			mustContain(t, ask("-x", c.phones["bob"].ipv4.String()), "bob.mesh.")
			mustContain(t, ask("www.example"), "192.0.2.80")
		}
		mustContain(t, c.dig(name, p.nameServer, "53", "long.example", "TXT", "+bufsize=4096"), `"end"`, "(TCP)")
	}
	gateway := c.Node("gw").IPv4.String()
	mustContain(t, c.dig("relay", gateway, "5356", "www.example"), "192.0.2.80")
	mustContain(t, c.dig("ann", gateway, "5356", "www.example", "+time=1"), "timed out") // it has its own node to ask
	mustContain(t, c.dig("relay", "127.0.0.1", "5354", "ann.mesh"), c.phones["ann"].ipv4.String())
	mustContain(t, c.castord("a", "status"), "CLIENTS ON", c.phones["bob"].ipv4.String())
	for _, node := range c.Nodes {
		c.awaitHealth(node.Name)
	}

	c.shutDown("gw")
	if after := c.footprint("gw"); !slices.Equal(after, before) || c.shell("gw", "nft list tables; cat /proc/sys/net/ipv4/conf/lan0/arp_ignore") != "0\n" {
		t.Errorf("the host had %v, and now has %v, a table or a setting", before, after)
	}
}

// echo is a TCP connection on which a byte goes back and forth all the time.
type echo struct {
	// answered is the time of the latest answer, in nanoseconds.
	answered atomic.Int64
	// peer is the client's address as the server sees it.
	peer netip.Addr
}

func (c *campus) echo(from, to string, addr netip.Addr) *echo {
	c.t.Helper()
	var listener net.Listener
	var client net.Conn
	must(c.t, c.Host(to).Do(func() (err error) {
		listener, err = net.Listen("tcp", netip.AddrPortFrom(addr, 0).String())
		return err
	}))
	defer listener.Close()
	must(c.t, c.Host(from).Do(func() (err error) {
		client, err = net.DialTimeout("tcp", listener.Addr().String(), patience/4)
		return err
	}))
	server, err := listener.Accept()
	must(c.t, err)
	c.t.Cleanup(func() { _, _ = client.Close(), server.Close() })
	e := &echo{peer: netip.MustParseAddrPort(server.RemoteAddr().String()).Addr()}
	go func() { _, _ = io.Copy(server, server) }()
	go func() {
		for b := []byte{0}; ; time.Sleep(20 * time.Millisecond) {
			sent := time.Now()
			_, _ = client.Write(b) // the read fails too
			if _, err := client.Read(b); err != nil {
				return
			}
			e.answered.Store(sent.UnixNano())
		}
	}()
	return e
}

func (c *campus) mustResume(limit time.Duration, what string, since time.Time, echoes []*echo) {
	c.t.Helper()
	eventually(c.t, patience/2, what, func() bool {
		return !slices.ContainsFunc(echoes, func(e *echo) bool { return e.answered.Load() < since.UnixNano() })
	})
	within(c.t, limit, what, time.Since(since))
}

func TestAClientKeepsItsConnectionsWhenItMoves(t *testing.T) {
	t.Parallel()
	c := newCampus(t, "a-relay-b relay-far", "ann", "amy", "bob")
	c.serve("north", "a")
	c.serve("south", "b")
	c.serve("west", "far")
	c.run()
	c.join("ann", "north", "amy", "north", "bob", "west")
	var echoes []*echo
	for family, own := range c.addresses("ann") {
		for _, other := range []string{"amy", "bob", "a", "relay"} {
			outward := c.echo("ann", other, c.addresses(other)[family])
			if echoes = append(echoes, outward, c.echo(other, "ann", own)); outward.peer != own {
				t.Errorf("%s sees %v, not %v", other, outward.peer, own)
			}
		}
	}
	for _, lan := range []string{"south", "north", "west"} {
		c.move("ann", lan)
		c.mustResume(2*time.Second, "all connections work in the "+lan, time.Now(), echoes)
		mustContain(t, c.dig("bob", c.phones["bob"].nameServer, "53", "ann.mesh"), c.phones["ann"].ipv4.String())
	}
	c.shutDown("far")
	must(t, c.Node("far").Start())
	c.mustResume(8*time.Second, "they work after a restart of its node", time.Now(), echoes)
}

func TestMulticastAmongClientsAndNodes(t *testing.T) {
	t.Parallel()
	c := newCampus(t, "a-relay-c b-relay", "ann", "bob")
	c.serve("shared", "a", "b")
	c.serve("south", "c")
	c.run()
	c.join("ann", "shared", "bob", "south")
	all := []string{"ann", "bob", "a", "b", "relay", "c"}
	device := func(name string) string {
		if c.phones[name] != nil {
			return "eth0"
		}
		return tun.Name
	}
	var teams []*team
	for family, group := range []string{"239.2.3.1", "ff05::231"} {
		for _, source := range []string{"ann", "bob", "relay"} {
			tm := &team{mesh: c.mesh, group: netip.AddrPortFrom(netip.MustParseAddr(group), uint16(groupPort+len(teams))), members: map[string]*traffic.Socket{}}
			var err error
			tm.sender, err = traffic.Multicaster(c.Host(source), device(source), c.addresses(source)[family]) // with a TTL of 1
			must(t, err)
			for _, name := range slices.DeleteFunc(slices.Clone(all), func(name string) bool { return name == source }) {
				tm.members[name], err = traffic.Join(c.Host(name), device(name), tm.group)
				must(t, err)
				t.Cleanup(func() { tm.members[name].Close() })
			}
			t.Cleanup(func() { tm.sender.Close() })
			teams = append(teams, tm)
		}
	}
	// Each round fails the test if a datagram comes twice.
	allGetAll := func() bool {
		results := make(chan int, len(teams))
		for _, tm := range teams {
			go func() { results <- tm.deliver(10, 1000) }()
		}
		least := 10
		for range teams {
			least = min(least, <-results)
		}
		return least == 10
	}
	eventually(t, patience/2, "every member gets 10 of 10 from each source", allGetAll)

	c.shutDown("c")
	c.Node("relay").Daemon.Kill()
	c.castord("relay", "clean") // as the service does
	must(t, c.Node("c").Start())
	must(t, c.Node("relay").Start())
	eventually(t, patience, "so they do after restarts, with the same sockets", allGetAll)
	if a, b := c.status("a").Clients[0].State, c.status("b").Clients[0].State; a == b || a != control.StateStandby && b != control.StateStandby {
		t.Errorf("on the shared LAN, a is %s and b is %s", a, b)
	}

	mustContain(t, c.shell("c", "ip -d link show castor0"), "persist on user") // any user could take one without an owner
	for _, tm := range teams {
		tm.members["c"].Close()
	}
	eventually(t, patience/4, "castor0 is no longer kept", func() bool { return strings.Contains(c.shell("c", "ip -d link show castor0"), "persist off") })
}

func TestAvahiOnClientsAndNodesFindEachOther(t *testing.T) {
	t.Parallel()
	c := newCampus(t, "a-relay-c b-relay", "ann", "bob")
	c.serve("shared", "a", "b")
	c.serve("south", "c")
	c.run()
	c.join("ann", "shared", "bob", "south")
	all, browsers := []string{"ann", "bob", "a", "relay"}, map[string]*air.Process{}
	for _, name := range all {
		a := c.prepareAvahi(c.asNode(name))
		browsers[name] = a.run("avahi-browse", "--no-fail", "--resolve", "--parsable", "--no-db-lookup", "_ssh._tcp")
		a.run("avahi-daemon", "--no-drop-root", "--no-chroot", "--no-rlimits")
	}
	started := time.Now()
	for name, browser := range browsers {
		eventually(t, patience/2, name+" has found all", func() bool { return found(browser) == len(all) })
	}
	within(t, 10*time.Second, "all have found all after", time.Since(started))
	eventually(t, patience/2, "bob has found ann over both families", func() bool {
		return strings.Contains(browsers["bob"].Output(), "=;eth0;IPv4;ann;") && strings.Contains(browsers["bob"].Output(), "=;eth0;IPv6;ann;")
	})
}

func TestClientsOnTheNodesOwnBridge(t *testing.T) {
	t.Parallel()
	c := newCampus(t, "a-b", "ann", "amy")
	c.shell("a", "ip link add br0 type bridge")
	c.serve("north")
	c.serve("south")
	for _, lan := range []string{"north", "south"} {
		c.shell("switch", fmt.Sprintf("ip link add to-%s up master %[1]s type veth peer name a-%[1]s", lan))
		must(t, c.Host("switch").Netlink().LinkSetNsFd(c.link("switch", "a-"+lan), c.namespace("a")))
		c.shell("a", fmt.Sprintf("ip link set a-%s master br0 up", lan))
	}
	c.castord("a", "init", "--clients", "br0")
	c.run()
	c.join("ann", "north", "amy", "south")
	c.mustTransferTo("ann", "amy", c.phones["amy"].ipv4.String(), c.phones["amy"].ipv6.String())

	overheard := func() uint64 { return c.link("a", "a-south").Attrs().Statistics.TxBytes }
	before := overheard()
	c.mustTransferTo("ann", "b", c.Node("b").IPv4.String())
	if bytes := overheard() - before; bytes > megabyte/10 {
		t.Errorf("the bridge has flooded %d bytes of one host's to another", bytes)
	}
	router := c.phones["ann"].nameServer
	mac := strings.Fields(c.shell("ann", "ping -qc1 "+router+" >/dev/null; ip neighbour show "+router))[4]
	if c.shutDown("a"); strings.Contains(c.shell("a", "bridge fdb show br br0"), mac) {
		t.Error("the bridge still takes this node for the router")
	}

	c.address("a", "br0", "192.168.9.2/24")
	c.defaultRoutes("a", "192.168.9.1")
	mustContain(t, c.castord("a", "check"), "has a router already")
}

func TestAClientPosesAsNobody(t *testing.T) {
	t.Parallel()
	c := newCampus(t, "a-b", "eve", "bob")
	c.serve("north", "a")
	c.serve("south", "b")
	c.run()
	c.join("eve", "north", "bob", "south")
	a, eve := c.Node("a"), c.phones["eve"]
	c.awaitAnswer("eve", a.IPv4.String()) // its ARP would get no answer under another's address
	own, victim := c.udp("eve", eve.ipv4), c.udp("a", a.IPv4)
	for _, way := range []string{"through the router", "straight to the node's kernel"} {
		for _, stolen := range []netip.Addr{c.Node("b").IPv4, c.phones["bob"].ipv4} {
			c.shell("eve", fmt.Sprintf("ip address replace %s/32 dev lo", stolen))
			must(t, c.udp("eve", stolen).Send(victim.Addr(), "forged"))
		}
		must(t, own.Send(victim.Addr(), "genuine"))
		if got, _ := victim.Receive(3, time.Second); slices.Contains(got, "forged") || way == "through the router" && len(got) != 1 {
			t.Errorf("%s, the node got %q", way, got)
		}
		c.shell("eve", fmt.Sprintf("ip neighbour replace %s lladdr %s dev eth0", a.IPv4, c.link("a", "lan0").Attrs().HardwareAddr))
	}
	if c.status("a").Clients[0].Refused == 0 {
		t.Error("the status counts no refusal")
	}
	c.mustTransferTo("a", "bob", c.phones["bob"].ipv4.String())

	// The shield keeps a host's router advertisement from the node, and a sibling interface shows that it would be taken.
	c.cable("a", "eve", "192.168.8", "fd00:8")
	c.address("eve", "eth0", "fd00:9::2/64")
	advertiser, err := c.Host("eve").Start(exec.Command("/usr/sbin/dnsmasq", "--no-daemon", "--conf-file=/dev/null", "--port=0", "--leasefile-ro",
		"--enable-ra", "--dhcp-range=fd00:8::,ra-only", "--dhcp-range=fd00:9::,ra-only"))
	must(t, err)
	eventually(t, patience/2, "a takes the advertisement on its other interface", func() bool { return c.shell("a", "ip -6 route show default dev eve") != "" })
	eventually(t, patience/2, "another has come on the LAN", func() bool { return strings.Contains(advertiser.Output(), "RTR-ADVERT(eth0)") })
	if routes := c.shell("a", "ip -6 route show dev lan0"); strings.Contains(routes, "proto ra") || strings.Contains(routes, "fd00:9::") {
		t.Errorf("a host has given the node routes:\n%s", routes)
	}

	// An address that the operator has on that interface still works, and a reload ends the serving.
	c.address("a", "lan0", "192.168.9.1/24")
	c.address("eve", "eth0", "192.168.9.2/24")
	c.mustTransferTo("eve", "a", "192.168.9.1")
	c.configure("b", "")
	eventually(t, patience/4, "b serves nobody", func() bool { return len(c.status("b").Clients) == 0 && c.shell("b", "nft list tables") == "" })
	if c.answers("bob", a.IPv4) {
		t.Error("its host is still served")
	}
}
