//go:build netns

package netns

import (
	"io"
	"net/netip"
	"os/exec"
	"strings"
	"testing"
	"time"

	"castor/internal/host/problem"
	"castor/internal/lab"
	"castor/internal/operator/control"
)

func TestTheDNSRelayHearsOnlyTheMesh(t *testing.T) {
	t.Parallel()
	c := newCampus(t, "a-b", "stranger")
	c.cable("a", "stranger", "192.168.8", "fd00:8")
	c.serve("north", "a")
	c.run()
	for _, step := range []string{"true", "ip link del castor0"} {
		c.shell("a", step)
		for family, addr := range c.addresses("a") {
			c.shell("stranger", "ip route replace "+addr.String()+" via "+[]string{"192.168.8.1", "fd00:8::1"}[family])
			for _, transport := range []string{"+notcp", "+tcp"} {
				ask := func(from string) string { return c.dig(from, addr.String(), "5356", "a.mesh", transport, "+time=1") }
				eventually(t, patience/4, "a member is answered", func() bool { return strings.Contains(ask("b"), "Got answer") })
				mustContain(t, ask("stranger"), "connection refused") // so no socket has seen it, whatever its source
			}
		}
	}
}

func TestClientsAreServedOnlyBehindTheShield(t *testing.T) {
	t.Parallel()
	c := newCampus(t, "a-b")
	c.serve("north", "a")
	c.run()
	serves := func() bool { return c.status("a").Clients[0].State == control.StateUp }
	eventually(t, patience/4, "a serves", serves)

	// Only its owner can change such a table, which goes when that ends.
	owner := exec.Command("/usr/sbin/nft", "-i")
	commands, err := owner.StdinPipe()
	must(t, err)
	_, err = c.Host("a").Start(owner)
	must(t, err)
	_, err = io.WriteString(commands, "delete table inet castord; add table inet castord { flags owner; }\n")
	must(t, err)
	c.mustName("a", problem.Clients, "can pose as a node")
	if serves() {
		t.Error("a still serves")
	}
	must(t, commands.Close())
	eventually(t, patience/4, "a serves again", serves)
}

func TestAClientPosesAsNoHostOfAnOfferedSubnet(t *testing.T) {
	t.Parallel()
	c := newCampus(t, "a-b", "eve", "printer", "server")
	c.cable("b", "server", "192.168.8", "fd00:8")
	c.cable("a", "printer", "192.168.7", "fd00:7")
	must(t, c.Node("a").Init(lab.Secret, "--advertise", "192.168.7.0/24"))
	must(t, c.Node("b").Init(lab.Secret, "--advertise", "192.168.8.0/24", "--accept-routes"))
	c.serve("north", "a")
	c.shell("a", "echo 1 >/proc/sys/net/ipv4/ip_forward; for f in /proc/sys/net/ipv4/conf/*/rp_filter; do echo 0 >$f; done")
	c.run()
	c.awaitRoutes("a", 1)
	c.awaitRoutes("b", 1)
	c.awaitAnswer("b", "192.168.7.2")

	server := netip.MustParseAddr("192.168.8.2") // mesh addresses have rules of their own
	c.plug("eve", "eth0", "north")
	c.shell("eve", "ip link set eth0 up; ip address add 192.168.7.9/32 dev eth0; ip route add "+server.String()+" dev eth0; "+
		"ip neighbour add "+server.String()+" dev eth0 lladdr "+c.link("a", "lan0").Attrs().HardwareAddr.String())
	forger, victim := c.udp("eve", netip.MustParseAddr("192.168.7.9")), c.udp("server", server)
	arrives := func() bool {
		must(t, forger.Send(victim.Addr(), "from the subnet"))
		got, _ := victim.Receive(1, time.Second)
		return len(got) > 0
	}
	if arrives() {
		t.Error("the kernel has forwarded it into the mesh")
	}

	c.shell("a", "ip address flush dev printer; ip address add 192.168.7.1/24 dev lan0")
	eventually(t, patience/4, "it arrives once the subnet is on that interface", arrives)
}
