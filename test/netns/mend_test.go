//go:build netns

package netns

import (
	"net/netip"
	"strings"
	"testing"
	"time"

	"castor/internal/lab"
	"castor/internal/lab/traffic"
)

const mendLimit = 3 * time.Second

// shell runs a script on a host, as its administrator or another program would.
func (m *mesh) shell(host, script string) string {
	m.t.Helper()
	output, err := m.program(host, "sh", "-ec", "export PATH=$PATH:/usr/sbin:/sbin XTABLES_LOCKFILE="+m.Nodes[0].Dir+".lock\n"+script)
	if err != nil {
		m.t.Fatalf("%s on %s: %v: %s", script, host, err, output)
	}
	return output
}

func (m *mesh) answers(from string, to netip.Addr) bool {
	report, err := traffic.Ping(m.Host(from), to, traffic.PingOptions{Count: 1, Interval: pingInterval, Timeout: time.Second})
	return err == nil && len(report.Replies) == 1
}

func (m *mesh) awaitAnswer(from string, addresses ...string) {
	m.t.Helper()
	for _, addr := range addresses {
		eventually(m.t, patience/4, addr+" answers "+from, func() bool { return m.answers(from, netip.MustParseAddr(addr)) })
	}
}

// mustMend has a script meddle with a host, and requires that what the script show prints comes back in time, and is logged.
func (m *mesh) mustMend(name, meddle, show string) {
	m.t.Helper()
	logged := func() int {
		log := m.Node(name).Daemon.Output()
		return strings.Count(log, `msg="host mended"`) + strings.Count(log, "keeps changing")
	}
	before, lines := m.shell(name, show), logged()
	m.shell(name, meddle)
	now, began := "", time.Now()
	for ; now != before || logged() == lines; time.Sleep(50 * time.Millisecond) {
		if now = m.shell(name, show); time.Since(began) > patience/4 {
			m.t.Fatalf("before %s:\n%s\nafter it:\n%s", meddle, before, now)
		}
	}
	within(m.t, mendLimit, "mended after "+meddle, time.Since(began))
}

// siteWithGateway has a client, and a gateway to a LAN and to a server that stands for the internet.
func siteWithGateway(t *testing.T) *mesh {
	t.Helper()
	m := siteMesh(t, "client-gateway", "isp", "pc")
	m.cable("gateway", "isp", "198.18.1", "2001:db8:1")
	m.cable("gateway", "pc", "192.168.1", "fd00:1")
	m.defaultRoutes("gateway", "198.18.1.2", "2001:db8:1::2")
	m.defaultRoutes("pc", "192.168.1.1", "fd00:1::1")
	must(t, m.Host("gateway").Sysctl("ipv4/ip_forward", "0"))
	must(t, m.Node("gateway").Init(lab.Secret, "--advertise", "0.0.0.0/0,::/0,192.168.1.0/24"))
	m.configure("client", "[routes]\naccept = true\n")
	return m
}

func (m *mesh) startSite() {
	m.t.Helper()
	must(m.t, m.Start())
	m.awaitRoutes("client", 3)
	m.awaitAnswer("client", "198.18.1.2", "2001:db8:1::2", "192.168.1.2")
}

func TestTheDeviceIsMended(t *testing.T) {
	t.Parallel()
	const show = `{ ip -o link show castor0 | cut -d' ' -f2-9; ip -br addr show castor0
		ip -4 route show table all dev castor0; ip -6 route show table all dev castor0; } 2>&1 | sort`
	for name, scripts := range map[string][]string{
		"addresses": {"ip addr flush dev castor0", "ip link set castor0 down", "ip link set castor0 mtu 1000", "ip link set castor0 multicast off"},
		"routes": {
			"ip route flush dev castor0; ip -6 route flush dev castor0", "ip route del default",
			"ip route flush table local type local dev castor0; ip -6 route flush table local dev castor0",
		},
		"itself": {
			"ip link del castor0", "ip link set castor0 down name other0 || ip link set castor0 name other0",
			`unshare --net sleep 20 >/dev/null 2>&1 & until [ "$(readlink /proc/$!/ns/net)" != "$(readlink /proc/$$/ns/net)" ]; do sleep 0.05; done
			ip link set castor0 netns $!; until ip link show castor0; do sleep 0.1; done; kill $!`,
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m := siteWithGateway(t)
			m.startSite()
			for _, script := range scripts {
				m.mustMend("client", script, show)
				m.awaitAnswer("client", m.Node("gateway").IPv4.String(), m.Node("gateway").IPv6.String(), "198.18.1.2", "2001:db8:1::2")
			}
			mustContain(t, m.dig("client", m.Node("client").IPv4.String(), "5354", "gateway.mesh"), m.Node("gateway").IPv4.String())
			m.awaitHealth("client")
		})
	}
}

const showForwarding = "cd /proc/sys/net; grep . ipv4/ip_forward ipv4/conf/all/accept_redirects ipv?/conf/[adilp]*/forwarding ipv6/conf/[dip]*/accept_ra; nft -s list ruleset"

func TestAGatewayIsMended(t *testing.T) {
	t.Parallel()
	for name, scripts := range map[string][]string{
		"nftables": {"nft flush ruleset", "nft flush chain inet castord masquerade_ipv4", "nft add table inet castord '{ flags dormant; }'", "nft insert rule inet castord forward_ipv4 drop"},
		"settings": {
			"echo 0 >/proc/sys/net/ipv4/ip_forward", "echo 0 >/proc/sys/net/ipv6/conf/all/forwarding", "echo 1 >/proc/sys/net/ipv6/conf/isp/accept_ra",
			"echo 0 >/proc/sys/net/ipv4/conf/castor0/forwarding", "echo 0 >/proc/sys/net/ipv4/conf/isp/forwarding", "ip link del castor0",
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m := siteWithGateway(t)
			m.shell("isp", "ip route add 192.168.1.0/24 via 198.18.1.1")
			before := m.shell("gateway", showForwarding)
			m.startSite()
			for _, script := range scripts {
				m.mustMend("gateway", script, showForwarding+" | sed '/ was /d'")
				m.awaitAnswer("client", "198.18.1.2", "2001:db8:1::2")
			}
			m.awaitHealth("gateway")
			mustContain(t, m.shell("isp", "ping -c12 -i0.02 -W0.2 192.168.1.2 || true"), " 0 received")
			m.mustName("gateway", "nftables", "between other interfaces")

			// Nobody is there to mend this flush.
			m.Node("gateway").Daemon.Kill()
			m.Node("gateway").Daemon = nil
			m.shell("gateway", "nft flush ruleset")
			mustContain(t, m.castord("gateway", "clean"), "as it was")
			if after := m.shell("gateway", showForwarding); after != before {
				t.Errorf("before:\n%s\nafter:\n%s", before, after)
			}
		})
	}
}

func TestAHostGoesOnRoutingBetweenItsOwnLANs(t *testing.T) {
	t.Parallel()
	for name, script := range map[string]string{
		"two interfaces": "echo 1 >pc/forwarding; echo 1 >printer/forwarding",
		"all but one":    "for each in default pc printer; do echo 1 >$each/forwarding; done; echo 0 >isp/forwarding",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m := siteMesh(t, "gateway", "isp", "pc", "printer")
			for host, n := range map[string]string{"pc": "1", "printer": "2", "isp": "3"} {
				m.cable("gateway", host, "192.168."+n, "fd00:"+n)
				m.defaultRoutes(host, "192.168."+n+".1")
			}
			must(t, m.Node("gateway").Init(lab.Secret, "--advertise", "192.168.1.0/24"))
			m.shell("gateway", "echo 0 >/proc/sys/net/ipv4/ip_forward; cd /proc/sys/net/ipv4/conf; "+script)
			before := m.shell("gateway", showForwarding)
			must(t, m.Start())
			eventually(t, patience, "the gateway serves", func() bool { return m.status("gateway").Routes[0].State == "served" })
			m.mustTransferTo("pc", "printer", "192.168.2.2")
			if m.answers("isp", netip.MustParseAddr("192.168.1.2")) {
				t.Error("an interface that did not forward does now")
			}
			if m.shutDown("gateway"); m.shell("gateway", showForwarding) != before {
				t.Errorf("before:\n%s\nafter:\n%s", before, m.shell("gateway", showForwarding))
			}
		})
	}
}

func TestAVPNHidesNoLAN(t *testing.T) {
	t.Parallel()
	m := siteWithGateway(t)
	const vpn = "ip link add vpn0 up type veth peer name vpn1; ip link set vpn1 up; ip route add 0.0.0.0/1 dev vpn0; ip route add 128.0.0.0/1 dev vpn0"
	m.shell("client", vpn)
	must(t, m.Start())
	m.awaitRoutes("client", 3)
	m.mustTransferTo("client", "pc", "192.168.1.2")
	m.awaitHealth("client")

	// Nor does it make a gateway believe that it reaches a LAN which is gone.
	m.shell("gateway", vpn+"; ip link del pc")
	m.mustName("gateway", "subnets", "192.168.1.0/24 is withdrawn: this host has no route")
}

func TestAProgramThatKeepsMeddlingIsNamedAndNotFought(t *testing.T) {
	t.Parallel()
	m := start(t, "a-b")
	flushes := m.shell("a", `end=$(($(date +%s) + 7))
		while [ "$(date +%s)" -lt $end ]; do ip -4 addr show castor0 | grep -q inet && ip -4 addr flush dev castor0 && echo; sleep 0.05; done`)
	if count, lines := len(flushes), strings.Count(m.Node("a").Daemon.Output(), "host"); count < 5 || count > 11 || lines > 6 {
		t.Errorf("%d rounds, with the log:\n%s", count, m.Node("a").Daemon.Output())
	}
	m.mustName("a", "device", "another program keeps changing the address")
	m.awaitAnswer("a", m.Node("b").IPv4.String())
}
