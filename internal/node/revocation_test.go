package node_test

import (
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"castor/internal/base/mono"
	"castor/internal/link"
	"castor/internal/node"
	"castor/internal/node/nodetest"
	"castor/internal/trust/identity"
	"castor/internal/trust/revocation"
	"castor/internal/wire"
)

// recertify restarts a host with changed claims.
func recertify(t testing.TB, m *nodetest.Mesh, h *nodetest.Host, change func(*identity.Claims)) {
	t.Helper()
	claims := h.Certificate().Claims
	change(&claims)
	var err error
	if h.Config.Credentials, err = m.Authority.Enroll(h.Config.Credentials.Key, claims); err != nil {
		t.Fatal(err)
	}
	h.Start()
}

func offlineMesh(t *testing.T, paths ...string) *nodetest.Mesh {
	t.Helper()
	m := nodetest.New(t, paths...)
	for _, h := range m.Hosts() {
		recertify(t, m, h, func(c *identity.Claims) { c.Offline = true })
	}
	m.Run(3 * time.Second)
	return m
}

func hand(h *nodetest.Host, r identity.Revocation) (err error) {
	h.Do(func(now mono.Time, n *node.Node) { err = n.Revoke(now, r) })
	return err
}

func allKnow(count int, hosts ...*nodetest.Host) func() bool {
	return func() bool {
		return !slices.ContainsFunc(hosts, func(h *nodetest.Host) bool { return len(h.Node.Revocations()) != count })
	}
}

func TestRevocationEndsLinksAndSessions(t *testing.T) {
	m := offlineMesh(t, "a-b-c-x", "c-d")
	a, c, d, x := m.Host("a"), m.Host("c"), m.Host("d"), m.Host("x")
	m.Connect(x, a)
	if err := hand(a, m.Authority.Revoke(x.Certificate().Key)); err != nil {
		t.Fatal(err)
	}
	m.Until(time.Second, "all know", allKnow(1, a, c, d))
	if lost := m.Stream(x, a, 10, time.Second); lost != 10 {
		t.Errorf("%d packets of the revoked node arrived", 10-lost)
	}
	if s := c.Status(); len(s.Neighbors) != 2 || len(s.Strangers) != 1 || s.Strangers[0].Refusal != link.Revoked {
		t.Errorf("c has the neighbours %v and the strangers %v", s.Neighbors, s.Strangers)
	}
	if peers := a.Status().Peers; len(peers) != 0 {
		t.Errorf("a still has the peers %v", peers)
	}
	m.Connect(a, d)
}

func TestAnAccompliceCannotCarryARevokedNode(t *testing.T) {
	// An accomplice without the offline mark takes no revocations.
	m := offlineMesh(t, "a-b-accomplice-x")
	a, x := m.Host("a"), m.Host("x")
	recertify(t, m, m.Host("accomplice"), func(c *identity.Claims) { c.Offline = false })
	m.Run(3 * time.Second)
	m.Connect(x, a)
	if err := hand(a, m.Authority.Revoke(x.Certificate().Key)); err != nil {
		t.Fatal(err)
	}
	m.Run(time.Second)
	before := m.Host("b").Status().Counters
	if lost := m.Stream(x, a, 10, time.Second); lost != 10 {
		t.Errorf("%d packets arrived", 10-lost)
	}
	if after := m.Host("b").Status().Counters; after.PKTsUnicast+after.PKTsBroadcast != before.PKTsUnicast+before.PKTsBroadcast {
		t.Error("b relayed for the revoked node")
	}
}

func TestRevocationCrossesALongLossyMeshAndThenAllIsQuiet(t *testing.T) {
	path := "n0"
	for i := range 20 {
		path += fmt.Sprintf("-n%d", i+1)
	}
	m := offlineMesh(t, path)
	m.Air = func(f *nodetest.Frame) { f.Lost = f.Kind() == wire.KindControl && m.Rand.Float64() < 0.2 }
	if err := hand(m.Host("n0"), m.Authority.Revoke(identity.PublicKey{1})); err != nil {
		t.Fatal(err)
	}
	t.Log("20 hops at 20% loss:", m.Until(10*time.Second, "all know", allKnow(1, m.Hosts()...)))
	m.Run(10 * time.Second)
	m.Air = func(f *nodetest.Frame) {
		if f.Kind() == wire.KindControl {
			t.Fatalf("%s still gossips", f.From.Name)
		}
	}
	m.Run(2 * time.Minute)
}

func TestFullListsMergeWhenPartitionsMeet(t *testing.T) {
	m := offlineMesh(t, "a", "b")
	for i := range identity.MaxRevocations {
		if err := hand(m.Hosts()[i%2], m.Authority.Revoke(identity.PublicKey{byte(i), byte(i >> 8)})); err != nil {
			t.Fatal(err)
		}
	}
	m.Link("a-b")
	t.Log(m.Until(time.Minute, "both know all", allKnow(identity.MaxRevocations, m.Hosts()...)))
	if err := hand(m.Host("a"), m.Authority.Revoke(identity.PublicKey{2: 1})); !errors.Is(err, revocation.ErrTooMany) {
		t.Errorf("one too many: %v", err)
	}
}

func TestOnlyAnOfflineAuthorityRevokes(t *testing.T) {
	m := offlineMesh(t, "a-b")
	member := identity.Authority{Key: m.Host("a").Config.Credentials.Key}
	if err := hand(m.Host("a"), member.Revoke(m.Host("b").Certificate().Key)); !errors.Is(err, revocation.ErrForged) {
		t.Errorf("signed by a member: %v", err)
	}
	if err := hand(m.Host("shared"), m.Authority.Revoke(identity.PublicKey{1})); !errors.Is(err, revocation.ErrSharedSecret) {
		t.Errorf("with a shared secret: %v", err)
	}
}

func TestAMemberCannotMintOrAlterACertificate(t *testing.T) {
	for name, change := range map[string]func(*identity.Claims){
		"another's name":    func(c *identity.Claims) { c.Name = "b" },
		"another's address": func(c *identity.Claims) { c.IPv4 = identity.DefaultIPv4(identity.ID{1}) },
		"a subnet":          func(c *identity.Claims) { c.Subnets = append(c.Subnets, c.IPv4.Masked()) },
		"a new identity":    func(c *identity.Claims) { c.Key = identity.NewKey(identity.Seed{9}).Public() },
	} {
		m := offlineMesh(t, "a", "x")
		x := m.Host("x")
		claims, key := x.Certificate().Claims, x.Config.Credentials.Key
		if change(&claims); claims.Key != key.Public() {
			key = identity.NewKey(identity.Seed{9})
		}
		// A member has the admission key, and can sign only with its own key.
		forger := identity.NewAuthority(x.Config.Credentials.Key.Seed(), m.Authority.Mesh.AdmissionKey)
		forged, err := forger.Enroll(key, claims)
		if err != nil {
			t.Fatal(err)
		}
		x.Config.Credentials.Key, x.Config.Credentials.Certificate = key, forged.Certificate
		x.Start()
		m.Link("a-x")
		m.Run(5 * time.Second)
		if s := m.Host("a").Status(); len(s.Neighbors) != 0 || len(s.Strangers) != 1 {
			t.Errorf("%s: a has the neighbours %v and the strangers %v", name, s.Neighbors, s.Strangers)
		}
	}
}

func TestExpiryBindsOnlyNodesThatKnowTheDate(t *testing.T) {
	const lastDay = 20000
	m := offlineMesh(t, "dated-x-clockless")
	dated, x := m.Host("dated"), m.Host("x")
	recertify(t, m, x, func(c *identity.Claims) { c.Expires = lastDay })
	dated.Node.SetDate(m.Now, lastDay)
	m.Run(3 * time.Second)
	m.Connect(x, dated)
	dated.Do(func(now mono.Time, n *node.Node) { n.SetDate(now, lastDay+1) })
	if lost := m.Stream(x, dated, 5, time.Second); lost != 5 || dated.Status().Strangers[0].Refusal != link.Expired {
		t.Errorf("%d packets arrived after the last day", 5-lost)
	}
	m.Connect(x, m.Host("clockless"))
}
