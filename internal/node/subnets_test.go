package node_test

import (
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"castor/internal/base/mono"
	"castor/internal/node"
	"castor/internal/node/nodetest"
	"castor/internal/resolve/subnet"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

var internetHost = netip.MustParseAddr("203.0.113.9")

func prefixes(list string) (all []netip.Prefix) {
	for text := range strings.FieldsSeq(list) {
		all = append(all, netip.MustParsePrefix(text))
	}
	return all
}

func setRouting(h *nodetest.Host, policy subnet.Policy) {
	h.Do(func(now mono.Time, n *node.Node) { n.SetRouting(now, policy) })
}

func advertise(t *testing.T, m *nodetest.Mesh, name, subnets string) *nodetest.Host {
	t.Helper()
	h := m.Host(name)
	recertify(t, m, h, func(c *identity.Claims) { c.Subnets = prefixes(subnets) })
	setRouting(h, subnet.Policy{Serving: ^wire.Serving(0)})
	return h
}

// exitOf sends a packet, and returns who has it 100 ms later.
func exitOf(m *nodetest.Mesh, from *nodetest.Host, to netip.Addr) *nodetest.Host {
	packet := from.Send(to, 100)
	m.Run(100 * time.Millisecond)
	for _, h := range m.Hosts() {
		if h.Copies(packet) > 0 {
			return h
		}
	}
	return nil
}

func awaitExit(t *testing.T, m *nodetest.Mesh, from *nodetest.Host, to netip.Addr, not *nodetest.Host) *nodetest.Host {
	t.Helper()
	for start := m.Now; m.Now.Sub(start) < 5*time.Second; {
		if exit := exitOf(m, from, to); exit != nil && exit != not {
			t.Logf("%s carries %s after %v", exit.Name, to, m.Now.Sub(start))
			return exit
		}
	}
	t.Fatalf("nobody carries %s: %v", to, from.Status().Subnets)
	return nil
}

func TestClientStaysWithAGatewayUntilItFails(t *testing.T) {
	for name, fail := range map[string]func(m *nodetest.Mesh, client, gateway *nodetest.Host){
		"dies":             func(_ *nodetest.Mesh, _, gateway *nodetest.Host) { gateway.Stop() },
		"loses its uplink": func(_ *nodetest.Mesh, _, gateway *nodetest.Host) { setRouting(gateway, subnet.Policy{}) },
		"dies with the next": func(m *nodetest.Mesh, client, _ *nodetest.Host) {
			for _, s := range client.Status().Subnets[:2] {
				m.Host(s.Via.Name).Stop()
			}
		},
		"is shut out": func(_ *nodetest.Mesh, client, gateway *nodetest.Host) {
			others := slices.DeleteFunc([]string{"g1", "g2", "g3"}, func(name string) bool { return name == gateway.Name })
			setRouting(client, subnet.Policy{Accept: true, From: others})
		},
	} {
		t.Run(name, func(t *testing.T) {
			m := nodetest.New(t, "client-a-b-g1", "b-g2", "a-c-g3")
			for _, name := range []string{"g1", "g2", "g3"} {
				advertise(t, m, name, "0.0.0.0/0")
			}
			m.Run(time.Minute)
			client := m.Host("client")
			setRouting(client, subnet.Policy{Accept: true})
			first := awaitExit(t, m, client, internetHost, nil)
			for range 300 {
				if exitOf(m, client, internetHost) != first {
					t.Fatal("the client left a gateway that works")
				}
			}
			fail(m, client, first)
			second := awaitExit(t, m, client, internetHost, first)
			first.Start()
			setRouting(first, subnet.Policy{Serving: 1})
			m.Run(10 * time.Second)
			if awaitExit(t, m, client, internetHost, nil) != second {
				t.Error("the client went back")
			}
		})
	}
}

func TestLongestPrefixWinsAndSourcesAreChecked(t *testing.T) {
	m := nodetest.New(t, "gateway-client-router", "client-member")
	gateway := advertise(t, m, "gateway", "0.0.0.0/0")
	router := advertise(t, m, "router", "192.168.2.0/24 192.168.1.128/25 10.77.3.0/24 128.0.0.0/1 224.0.0.0/24")
	client := m.Host("client")
	setRouting(client, subnet.Policy{Accept: true, Local: prefixes("192.168.1.0/24 0.0.0.0/0")})
	m.Run(10 * time.Second)
	if got := client.Node.Routes(); !slices.Equal(got, prefixes("192.168.2.0/24 0.0.0.0/0")) {
		t.Errorf("the routes are %v", got)
	}
	if awaitExit(t, m, client, netip.MustParseAddr("192.168.2.7"), nil) != router || awaitExit(t, m, client, internetHost, nil) != gateway {
		t.Error("a packet left by the wrong node")
	}
	// This one's own core believes in a subnet that its certificate lacks.
	member := m.Host("member")
	member.Certificate().Subnets = prefixes("192.168.2.0/24")
	setRouting(member, subnet.Policy{Serving: 1})
	for i, c := range []struct {
		from   *nodetest.Host
		src    string
		copies int
	}{
		{router, "192.168.2.7", 1},
		{gateway, "203.0.113.9", 1},
		{gateway, "192.168.2.7", 0},
		{gateway, "192.168.1.7", 0},
		{gateway, router.IPv4().String(), 0},
		{router, "203.0.113.9", 0},
		{member, "192.168.2.7", 0},
	} {
		packet := nodetest.Packet(netip.MustParseAddr(c.src), client.IPv4(), uint32(i), 100)
		c.from.Write(packet)
		if m.Run(time.Second); client.Copies(packet) != c.copies {
			t.Errorf("from %s as %s: %d copies", c.from.Name, c.src, client.Copies(packet))
		}
	}
}

func TestOffersAreRareAndLapse(t *testing.T) {
	m := nodetest.New(t, "gateway-a-b-c-plain")
	gateway := advertise(t, m, "gateway", "::/0")
	for _, name := range []string{"a", "b", "c"} {
		setRouting(m.Host(name), subnet.Policy{Accept: true})
	}
	floods := func(d time.Duration) (count uint64) {
		for _, h := range m.Hosts() {
			count -= h.Status().Counters.Floods
		}
		m.Run(d)
		for _, h := range m.Hosts() {
			count += h.Status().Counters.Floods
		}
		return count
	}
	t.Log("floods until all have announced their presence:", floods(forgetting))
	if count := floods(30 * time.Minute); count > 6 || len(m.Host("c").Node.Routes()) != 1 {
		t.Errorf("%d floods in 30 quiet minutes", count)
	}
	setRouting(gateway, subnet.Policy{})
	m.Run(20 * time.Minute)
	if count := floods(20 * time.Minute); count > 11 || len(m.Host("c").Node.Routes()) != 0 {
		t.Errorf("without a gateway: %d floods in 20 minutes, and the routes %v", count, m.Host("c").Node.Routes())
	}
	if count := m.Host("plain").Status().Counters.Floods; count != 1 {
		t.Errorf("a node that uses no subnets started %d floods, want only its presence", count)
	}
}

func TestAClientPicksTheCheapestGatewayAndKeepsIt(t *testing.T) {
	for seed := range seeds(3) {
		m := nodetest.NewSeeded(t, seed, "far-a-b-client-c-near")
		client, far := m.Host("client"), advertise(t, m, "far", "0.0.0.0/0")
		setRouting(client, subnet.Policy{Accept: true})
		m.Run(5 * time.Second)
		near := advertise(t, m, "near", "0.0.0.0/0")
		m.Run(10 * time.Second)
		if exit := awaitExit(t, m, client, internetHost, nil); exit != near {
			t.Fatalf("seed %d: %s is picked", seed, exit.Name)
		}
		m.Link("client-far")
		m.Run(time.Minute)
		if exit := awaitExit(t, m, client, internetHost, nil); exit == far {
			t.Errorf("seed %d: the client has left a gateway that works", seed)
		}
	}
}
