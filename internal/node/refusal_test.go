package node_test

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"castor/internal/node/nodetest"
	"castor/internal/resolve"
	"castor/internal/resolve/subnet"
	"castor/internal/trust/identity"
)

func mustShowRefusals(t *testing.T, h *nodetest.Host, want ...resolve.Refusal) {
	t.Helper()
	if got := h.Status().Refusals; !slices.Equal(got, want) {
		t.Errorf("%s shows the refusals %v, want %v", h.Name, got, want)
	}
}

func TestBothEndsLearnThatAGatewayHasNoRouteBack(t *testing.T) {
	m := nodetest.New(t, "router-a-gateway")
	gateway, router := advertise(t, m, "gateway", "0.0.0.0/0"), advertise(t, m, "router", "192.168.1.0/24")
	setRouting(router, subnet.Policy{Serving: 1, Accept: true})
	m.Run(10 * time.Second)
	lan, pc := netip.MustParsePrefix("192.168.1.0/24"), netip.MustParseAddr("192.168.1.7")
	router.Write(nodetest.Packet(pc, internetHost, 1, 100))
	m.Run(3 * time.Second)
	mustShowRefusals(t, gateway, resolve.Refusal{Kind: resolve.NoRouteBack, Peer: "router", Source: lan})
	mustShowRefusals(t, router, resolve.Refusal{Kind: resolve.PeerHasNoRouteBack, Peer: "gateway", Source: lan})

	setRouting(gateway, subnet.Policy{Serving: 1, Accept: true})
	m.Run(5 * time.Second)
	router.Write(nodetest.Packet(pc, internetHost, 2, 100))
	gateway.Write(nodetest.Packet(internetHost, pc, 3, 100))
	m.Run(time.Second)
	mustShowRefusals(t, gateway)
	mustShowRefusals(t, router)
}

func TestAHostsPacketsFromOtherNetworksAreShownForAWhile(t *testing.T) {
	m := nodetest.New(t, "a-b")
	a := m.Host("a")
	for i := range 1000 {
		a.Write(nodetest.Packet(netip.AddrFrom4([4]byte{172, 17, byte(i >> 8), byte(i)}), m.Host("b").IPv4(), 1, 100))
	}
	m.Run(time.Second)
	if got := a.Status().Refusals; len(got) != 32 || got[0].Kind != resolve.UnservedSource {
		t.Errorf("got %v", got)
	}
	m.Run(time.Minute)
	mustShowRefusals(t, a)
}

func TestTheLaterClaimantOfAnAddressIsTold(t *testing.T) {
	for name, c := range map[string]struct {
		path        string
		ownerLeaves bool
		sends       bool
	}{
		"when its packets are dropped":   {"owner-a-z-b-rival", true, true},
		"by a neighbour, while it idles": {"owner-a-z-rival", true, false},
		"by the holder, on a lookup":     {"z-owner-a-b-rival", false, true},
	} {
		t.Run(name, func(t *testing.T) {
			m := nodetest.New(t, c.path)
			owner, rival, z := m.Host("owner"), m.Host("rival"), m.Host("z")
			rival.Stop()
			z.Config.KeepFirstKeys = true
			z.Start()
			m.Connect(owner, z)
			teller := "owner"
			if c.ownerLeaves {
				owner.Stop()
				teller = "z"
			}
			rival.Enroll(m.Authority, owner.IPv4())
			rival.Start()
			if m.Run(3 * time.Second); c.sends {
				m.Stream(rival, z, 5, time.Second)
			}
			want := resolve.Refusal{Kind: resolve.PeerDisputesAddress, Peer: teller, Source: netip.PrefixFrom(owner.IPv4(), 32)}
			if got := rival.Status().Refusals; !slices.Contains(got, want) {
				t.Errorf("the rival shows %v", got)
			}
		})
	}
}

func TestARevokedNodeIsToldBeforeItsLinksEnd(t *testing.T) {
	m := offlineMesh(t, "a-b-x")
	x := m.Host("x")
	revocation := m.Authority.Revoke(x.Certificate().Key)
	if err := hand(m.Host("a"), revocation); err != nil {
		t.Fatal(err)
	}
	m.Run(time.Second)
	if got := x.Status().Revoked; !slices.Equal(got, []identity.Revocation{revocation}) || len(m.Host("b").Status().Neighbors) != 1 {
		t.Errorf("x knows the revocations %v, and b has the neighbours %v", got, m.Host("b").Status().Neighbors)
	}
}
