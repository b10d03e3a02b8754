//go:build netns

package netns

import (
	"context"
	"encoding/json"
	"net/netip"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"castor/internal/host/problem"
	"castor/internal/lab"
	"castor/internal/lab/air"
	"castor/internal/lab/topology"
	"castor/internal/lab/traffic"
	"castor/internal/operator/doctor"
)

// mustName waits for a problem, and requires it with its remedy in the status, as JSON and as text, and from the doctor.
func (m *mesh) mustName(name string, check problem.Check, phrase string) problem.Problem {
	m.t.Helper()
	var all problem.List
	for deadline := time.Now().Add(patience / 2); time.Now().Before(deadline); time.Sleep(100 * time.Millisecond) {
		all = m.status(name).Problems
		at := slices.IndexFunc(all, func(p problem.Problem) bool { return p.Check == check && strings.Contains(p.Text, phrase) })
		if at < 0 {
			continue
		}
		p := all[at]
		output, _ := m.Node(name).Castord("doctor", "--json")
		var report doctor.Report
		must(m.t, json.Unmarshal([]byte(output), &report))
		inReport := slices.ContainsFunc(report.Findings, func(f doctor.Finding) bool {
			return f.Check == string(check) && string(f.Severity) == string(p.Severity) && strings.Contains(f.Text, phrase) && f.Remedy == p.Remedy
		})
		if text := m.castord(name, "status"); inReport && p.Remedy != "" && strings.Contains(text, phrase) && strings.Contains(text, "Remedy: "+p.Remedy) {
			m.t.Logf("%s: %s: %s", name, p.Text, p.Remedy)
			return p
		}
	}
	m.t.Fatalf("%s does not name %q under %s everywhere: %+v", name, phrase, check, all)
	return problem.Problem{}
}

func (m *mesh) awaitHealth(name string) {
	m.t.Helper()
	for deadline := time.Now().Add(patience / 4); len(m.status(name).Problems) > 0; time.Sleep(100 * time.Millisecond) {
		if time.Now().After(deadline) {
			m.t.Fatalf("%s has the problems %+v", name, m.status(name).Problems)
		}
	}
}

func (m *mesh) connects(from, to, addr string, limit time.Duration) bool {
	ctx, cancel := context.WithTimeout(m.t.Context(), limit)
	defer cancel()
	_, err := traffic.Transfer(ctx, m.Host(from), m.Host(to), netip.MustParseAddr(addr), 1000)
	return err == nil
}

// hostFault is something that another program or the operator has done to one host of siteWithGateway.
type hostFault struct {
	host, script string
	// check is "" for a change that stops nothing, and must not be blamed.
	check  problem.Check
	phrase string
	// undo takes the fault and its remedy away.
	undo string
}

// mustDiagnose compares each verdict with what becomes of a real connection, and runs each remedy as it is printed.
func (m *mesh) mustDiagnose(server, addr string, faults []hostFault) {
	m.t.Helper()
	for _, f := range faults {
		m.shell(f.host, f.script)
		if f.check != "" {
			remedy := m.mustName(f.host, f.check, f.phrase).Remedy
			if m.connects("client", server, addr, 300*time.Millisecond) {
				m.t.Errorf("traffic passes after %s", f.script)
			}
			m.shell(f.host, remedy)
		} else {
			time.Sleep(600 * time.Millisecond) // an inspection serves for half a second
		}
		m.awaitHealth(f.host)
		eventually(m.t, patience/4, "traffic passes after "+f.script, func() bool { return m.connects("client", server, addr, 2*time.Second) })
		m.shell(f.host, f.undo)
	}
}

func TestAFirewallThatDropsForwardedTrafficIsNamed(t *testing.T) {
	t.Parallel()
	nft := func(content string, check problem.Check) hostFault {
		return hostFault{"gateway", "nft -f - <<'END'\ntable ip other {\n" + content + "\n}\nEND", check, "of the nftables table ip other drops", "nft delete table ip other"}
	}
	const forward = "chain forward { type filter hook forward priority 0; policy drop; "
	docker := func(program string) []hostFault {
		script := strings.ReplaceAll(`$ -P FORWARD DROP; $ -N DOCKER-USER; $ -A DOCKER-USER -j RETURN; $ -A FORWARD -j DOCKER-USER
			$ -A FORWARD -o docker0 -m conntrack --ctstate RELATED,ESTABLISHED -j ACCEPT; $ -A FORWARD -i docker0 ! -o docker0 -j ACCEPT
			$ -A FORWARD -s 172.16.0.0/12 -j ACCEPT; $ -A FORWARD -p tcp --dport 25 -m comment --comment mail -j ACCEPT; $ -A FORWARD -p icmp -j ACCEPT
		`, "$", program)
		undo := strings.ReplaceAll("$ -P FORWARD ACCEPT; $ -F; $ -X", "$", program)
		open := strings.ReplaceAll("$ -I DOCKER-USER -i castor+ -j ACCEPT; $ -I DOCKER-USER -m conntrack ! --ctstate NEW -j ACCEPT", "$", program)
		return []hostFault{
			{"gateway", script, problem.Firewall, "the chain FORWARD of iptables", undo},
			{"gateway", script + open, "", "", undo},
			{"gateway", program + " -A FORWARD -o castor0 -j REJECT", problem.Firewall, "the chain FORWARD of iptables", undo},
		}
	}
	for name, faults := range map[string][]hostFault{
		"nftables": {
			nft(forward+"}", problem.Firewall),
			nft(forward+`iifname "castor0" accept; }`, problem.Firewall),
			nft(forward+`ct state vmap { established : accept, invalid : drop }; iifname { "castor0", "lan0" } accept; }`, ""),
			nft("flags dormant\n"+forward+"}", ""),
			nft(forward+"meta mark 0 accept; }", ""),
		},
		"zones": {
			nft("chain lan { accept; }\nchain public { tcp dport { 25, 5000-5010 } accept; reject; }\n"+
				`chain forward { type filter hook forward priority 0; ct state established,related accept; iifname vmap { "lan0" : jump lan, "castor0" : goto public }; }`, problem.Firewall),
			nft(forward+"ip saddr { 10.0.0.0/8, 198.18.0.0/15, 192.168.0.0/16 } accept; ct state established accept; }", ""),
			nft(forward+"ip saddr { 10.0.0.0/16, 10.78.0.0/16 } accept; ct state established accept; }", problem.Firewall),
		},
		"iptables-nft":    docker("iptables-nft"),
		"iptables-legacy": docker("iptables-legacy"),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m := siteMesh(t, "client-gateway", "isp")
			m.cable("gateway", "isp", "198.18.1", "2001:db8:1")
			m.defaultRoutes("gateway", "198.18.1.2")
			must(t, m.Node("gateway").Init(lab.Secret, "--advertise", "0.0.0.0/0"))
			m.configure("client", "[routes]\naccept = true\n")
			must(t, m.Start())
			m.awaitAnswer("client", "198.18.1.2")
			m.mustDiagnose("isp", "198.18.1.2", faults)
		})
	}
}

func TestWhatStopsAHostsOwnTrafficIsNamed(t *testing.T) {
	t.Parallel()
	const vpn = "ip link add vpn0 up type veth peer name vpn1; ip link set vpn1 up; ip route add default dev vpn0 table 52; ip rule add lookup 52 priority 5270; "
	const noRules = "ip rule flush; ip rule add lookup main priority 32766; ip link del vpn0 || true"
	hook := func(name, rules string) string {
		return "nft 'table inet other { chain own { type filter hook " + name + " priority 0; policy drop; " + rules + " }; }'"
	}
	for name, c := range map[string]struct {
		ipv6   bool
		faults []hostFault
	}{
		"policy routing": {false, []hostFault{
			{"client", vpn + "true", problem.Routes, "leaves by vpn0, as table 52 says", noRules},
			{"client", vpn + "ip rule add lookup main suppress_prefixlength 0 priority 100", "", "", noRules},
			{"gateway", "ip rule add from 10.77.0.0/16 prohibit priority 100", problem.Routes, "is refused by a route or a rule", noRules},
		}},
		"firewalls": {false, []hostFault{
			{"client", hook("output", `oifname { "lo", "vpn0" } accept; meta nfproto ipv6 accept;`), problem.Firewall, "this host's traffic with the mesh", "nft delete table inet other"},
			{"gateway", hook("input", "ct state established accept; iif lo accept; meta nfproto ipv6 accept;"), problem.Firewall, "connections from the mesh", "nft delete table inet other"},
		}},
		"IPv6": {true, []hostFault{
			{"client", "echo 1 >/proc/sys/net/ipv6/conf/all/disable_ipv6", problem.IPv6, "IPv6 is disabled", "true"},
			{"client", "ip6tables-legacy -A OUTPUT -d fd00::/8 -j DROP", problem.Firewall, "the chain OUTPUT of ip6tables-legacy", "true"},
		}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m := start(t, "client-gateway")
			addr := m.Node("gateway").IPv4
			if c.ipv6 {
				addr = m.Node("gateway").IPv6
			}
			m.mustDiagnose("gateway", addr.String(), c.faults)
		})
	}
}

func TestAHostsOtherWaysOfRoutingAreNamed(t *testing.T) {
	t.Parallel()
	m := start(t, "a-b")
	for _, f := range []hostFault{
		{"a", "ip link add lan0 up type veth peer name lan1; ip route add 10.77.255.0/25 dev lan0", problem.Routes, "leaves by lan0, because of the route to 10.77.255.0/25", "ip link del lan0"},
		{"a", "ip xfrm policy add src 0.0.0.0/0 dst 10.0.0.0/8 dir out action block", problem.Routes, "IPsec policy for 10.0.0.0/8", "ip xfrm policy flush"},
		{"a", "echo 1 >/proc/sys/net/ipv4/icmp_echo_ignore_all", problem.Sysctl, "answers no ping", "echo 0 >/proc/sys/net/ipv4/icmp_echo_ignore_all"},
		{"a", "ip link del castor0; ip link add castor0 type bridge", problem.Device, "an interface of another kind has that name", "ip link del castor0"},
	} {
		daemon := m.Node(f.host).Daemon
		must(t, daemon.Signal(syscall.SIGSTOP)) // or it may mend a fault that is half made
		m.shell(f.host, f.script)
		must(t, daemon.Signal(syscall.SIGCONT))
		m.mustName(f.host, f.check, f.phrase)
		m.shell(f.host, f.undo)
		m.awaitHealth(f.host)
	}
	m.shell("a", "ip addr add 172.17.0.1/32 dev lo; ping -c1 -W1 -I 172.17.0.1 "+m.Node("b").IPv4.String()+" || true")
	m.mustName("a", problem.Sources, "packets from 172.17.0.1 are dropped")
}

func TestWhatStopsASubnetIsNamed(t *testing.T) {
	t.Parallel()
	m := siteWithGateway(t)
	m.startSite()
	const noRules = "ip rule flush; ip rule add lookup main priority 32766"
	m.mustDiagnose("pc", "192.168.1.2", []hostFault{
		{"gateway", "ip rule add iif castor0 blackhole priority 100", problem.Routes, "a member's packet is refused", noRules},
		{"gateway", "ip route add default via 198.18.1.2 table 7; ip rule add iif pc lookup 7 priority 100", problem.Routes, "an answer leaves by isp", noRules},
		{"client", "ip rule add to 192.168.0.0/16 unreachable priority 100", problem.Routes, "192.168.1.0/24, which the mesh offers", noRules},
	})

	m.shell("pc", "ip link set gateway down")
	m.mustName("gateway", problem.Subnets, "192.168.1.0/24 is withdrawn: pc, which leads there, has no carrier")
	m.answers("client", netip.MustParseAddr("192.168.1.2"))
	m.mustName("client", problem.Subnets, "gateway can't reach it now")
	mustMatch(t, m.castord("gateway", "status"), `192.168.1.0/24 +gateway +withdrawn +pc, which leads there`)
	m.shell("pc", "ip link set gateway up")

	m.configure("gateway", "[gateway]\nuplink_check = ['198.18.1.2:9']\n")
	m.mustName("gateway", problem.Subnets, "no server of uplink_check answers through isp")
	m.configure("gateway", "[gateway]\nforward = false\n")
	m.mustName("gateway", problem.Sysctl, "net.ipv4.conf.castor0.forwarding is 0")
}

func TestAGatewayWithoutARouteBackIsNamedAtBothEnds(t *testing.T) {
	t.Parallel()
	m := siteWithGateway(t)
	m.cable("client", "isp", "192.168.9", "fd00:9")
	must(t, m.Node("client").Init(lab.Secret, "--advertise", "192.168.9.0/24", "--accept-routes"))
	m.startSite()
	m.shell("client", "ping -c1 -W1 -I 192.168.9.1 192.168.1.2 || true")
	mustContain(t, m.mustName("gateway", problem.Sources, "packets from 192.168.9.0/24, behind client").Remedy, "--accept-routes")
	m.mustName("client", problem.Sources, "gateway drops the packets from this node's subnet 192.168.9.0/24")

	m.castord("gateway", "init", "--accept-routes")
	m.reload("gateway", m.config("gateway"))
	m.shell("client", "ping -c1 -i0.2 -w20 -I 192.168.9.1 192.168.1.2")
	m.awaitHealth("gateway")
	m.awaitHealth("client")
}

func TestTheLaterOfTwoNodesWithOneAddressIsTold(t *testing.T) {
	t.Parallel()
	m := start(t, "first-a-b-later")
	m.mustCarry("first", "a")
	m.shutDown("later")
	must(t, m.Node("later").Init(lab.Secret, "--name", "newcomer", "--ipv4", m.Node("first").IPv4.String()+"/16"))
	must(t, m.Node("later").Start())
	m.stream("later", "a")
	m.mustName("later", problem.Claims, "knows another node by this node's address")
}

func TestARevokedNodeSaysSo(t *testing.T) {
	t.Parallel()
	m := prepare(t, topology.Chains("present-a-absent"))
	ca := m.enrollOffline()
	must(t, m.Start())
	m.awaitNeighbors()
	m.shutDown("absent")
	ca.run("revoke", "present")
	ca.run("revoke", "absent")
	m.castord("a", "revoke", ca.file("revocations.toml"))
	must(t, m.Node("absent").Start())
	m.mustName("present", problem.Membership, "has revoked this node's key")
	m.mustName("absent", problem.Membership, "break off each handshake")
}

func TestAPoorLinkIsNamed(t *testing.T) {
	t.Parallel()
	t.Run("it loses 30%", func(t *testing.T) {
		t.Parallel()
		m := start(t, "a-b")
		must(t, m.Shape("a", "b", air.Shape{Loss: 0.3}))
		m.stream("a", "b")
		m.mustName("a", problem.Links, "the link to b on wlan0 loses")
	})
	t.Run("it drops large frames", func(t *testing.T) {
		t.Parallel()
		m := start(t, "a-b")
		m.shell("b", `nft 'table netdev narrow { chain arriving { type filter hook ingress device "wlan0" priority 0; meta length > 1300 drop; }; }'`)
		m.mustTransfer("a", "b", m.Node("b").IPv4, megabyte)
		m.mustName("a", problem.Links, "though its MTU is 1500")
	})
}

func TestTheHeapIsMeasuredFromTheStart(t *testing.T) {
	t.Parallel()
	if heap := start(t, "a").status("a").Resources.HeapBytes; heap < 100_000 {
		t.Errorf("%d bytes are in use", heap)
	}
}
