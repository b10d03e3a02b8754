package node_test

import (
	"fmt"
	"net/netip"
	"testing"
	"time"

	"castor/internal/node/nodetest"
	"castor/internal/resolve/subnet"
	"castor/internal/wire"
)

var lanHost = netip.MustParseAddr("192.168.2.7")

func floodsStarted(hosts ...*nodetest.Host) (count uint64) {
	for _, h := range hosts {
		count += h.Status().Counters.Floods
	}
	return count
}

// halves has a client and a router with a LAN, which a link from a to b would join.
func halves(t *testing.T) (m *nodetest.Mesh, client, router *nodetest.Host) {
	m = nodetest.New(t, "client-x-a", "b-y-router")
	setRouting(m.Host("client"), subnet.Policy{Accept: true})
	return m, m.Host("client"), advertise(t, m, "router", "192.168.2.0/24")
}

func mustReachLAN(t *testing.T, m *nodetest.Mesh, client, router *nodetest.Host) {
	t.Helper()
	for start := m.Now; exitOf(m, client, lanHost) != router; {
		if m.Now.Sub(start) > 10*time.Second {
			t.Fatalf("the LAN is out of reach: %v", client.Status().Subnets)
		}
	}
}

func TestALANIsReachableSoonAfterTwoHalvesMeet(t *testing.T) {
	// Offers and solicitations have backed off by then, and none is due.
	const idle = 35 * time.Minute
	for name, history := range map[string]func(t *testing.T, m *nodetest.Mesh){
		"that never met": func(_ *testing.T, m *nodetest.Mesh) {
			m.Run(idle)
			m.Link("a-b")
		},
		"that each have a route": func(t *testing.T, m *nodetest.Mesh) {
			advertise(t, m, "x", "192.168.1.0/24")
			setRouting(m.Host("y"), subnet.Policy{Accept: true})
			m.Run(idle)
			m.Link("a-b")
		},
		"whose router solicits in vain": func(t *testing.T, m *nodetest.Mesh) {
			advertise(t, m, "x", "192.168.1.0/24")
			setRouting(m.Host("router"), subnet.Policy{Serving: 1, Accept: true, From: []string{"nobody"}})
			m.Run(idle + 4*time.Minute)
			m.Link("a-b")
		},
		"at the router": func(_ *testing.T, m *nodetest.Mesh) {
			m.Run(idle)
			m.Link("a-router")
		},
		"by a relay that is switched on": func(_ *testing.T, m *nodetest.Mesh) {
			m.Run(idle)
			m.Link("a-relay-b")
		},
		"by a link that loses its first messages": func(_ *testing.T, m *nodetest.Mesh) {
			m.Run(idle)
			m.Link("a-b")
			m.Until(4*time.Second, "the link", func() bool { return len(m.Host("a").Status().Neighbors)+len(m.Host("b").Status().Neighbors) > 2 })
			until := m.Now.Add(time.Second)
			m.Air = func(f *nodetest.Frame) { f.Lost = m.Now < until && f.Kind() != wire.KindFinish }
		},
		"that parted in mid-conversation": func(t *testing.T, m *nodetest.Mesh) {
			m.Link("a-b")
			mustReachLAN(t, m, m.Host("client"), m.Host("router"))
			m.Cut("a-b")
			for range 300 {
				m.Host("client").Send(lanHost, 100)
				m.Run(time.Second)
			}
			m.Link("a-b")
		},
		"after the client has restarted": func(t *testing.T, m *nodetest.Mesh) {
			advertise(t, m, "x", "192.168.1.0/24")
			m.Link("a-b")
			m.Run(idle)
			m.Cut("a-b")
			m.Host("client").Start()
			setRouting(m.Host("client"), subnet.Policy{Accept: true})
			m.Run(time.Minute)
			m.Link("a-b")
		},
	} {
		t.Run(name, func(t *testing.T) {
			m, client, router := halves(t)
			history(t, m)
			mustReachLAN(t, m, client, router)
		})
	}
}

func TestNewNeighborsWithinOneMeshFloodNothing(t *testing.T) {
	m, _, _ := halves(t)
	m.Link("a-b")
	m.Run(forgetting)
	before := floodsStarted(m.Hosts()...)
	// One of the router's offers may fall in these minutes.
	for _, path := range []string{"client-a-y", "x-b-router", "client-router-a", "x-y-client", "x-router"} {
		m.Link(path)
		m.Run(20 * time.Second)
		m.Cut(path)
		m.Run(30 * time.Second)
	}
	if count := floodsStarted(m.Hosts()...) - before; count > 1 {
		t.Errorf("%d floods", count)
	}
}

func TestFalseOfferListsCostFewFloodsAndHideNoMerge(t *testing.T) {
	m, client, router := halves(t)
	a := m.Host("a")
	m.Link("a-b")
	m.Run(time.Second)
	m.Cut("a-b")
	m.Run(30 * time.Minute)
	before := floodsStarted(a)
	for i := range 3 {
		m.Link(fmt.Sprint("a-minted", i))
		liar := turnRogue(m.Host(fmt.Sprint("minted", i)))
		m.Run(time.Second)
		repeat(m, 100*ms, func(round int) { liar.tell(a, wire.AppendOfferList(nil, []wire.OfferDigest{{byte(round)}})) })
	}
	// Two solicitations for each of the burst, of the seniors' overdraft, and of the minutes.
	if m.Run(5 * time.Minute); floodsStarted(a)-before > 2*(4+2+5) {
		t.Errorf("the lies caused %d floods", floodsStarted(a)-before)
	}
	m.Link("a-b")
	mustReachLAN(t, m, client, router)
}
