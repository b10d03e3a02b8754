//go:build netns && compat

package netns

import (
	"slices"
	"strings"
	"testing"
	"time"

	"castor/internal/lab/topology"
	"castor/internal/lab/traffic"
)

func TestCompatMixedMesh(t *testing.T) {
	forEachRelease(t, func(t *testing.T, release build) {
		for role, c := range map[string]struct{ chain, released string }{
			"source":            {"src-relay-dst", "src"},
			"only relay":        {"src-relay-dst", "relay"},
			"one of relays":     {"src-a-relay-b-dst", "relay"},
			"destination":       {"src-relay-dst", "dst"},
			"all but the relay": {"src-relay-dst", "src dst"},
		} {
			t.Run(role, func(t *testing.T) {
				t.Parallel()
				chain := strings.Split(c.chain, "-")
				m, ca := startMixed(t, release, chain, strings.Fields(c.released))
				m.mustResolve("src", "dst") // first, so that it takes a lookup
				m.mustCarry("src", "dst")
				m.mustPingFullMTU("src", "dst")
				if relays := m.relays("src", "dst"); !slices.Equal(relays, chain[1:len(chain)-1]) {
					t.Fatalf("the path leads over %v", relays)
				}
				m.mustListNodes("src", chain)
				m.mustMulticast("relay", "dst")
				m.awaitRoutes("src", 2)
				m.awaitRoutes("dst", 2)
				m.mustTransferTo("pc1", "pc2", "192.168.2.2", "fd00:2::2")
				m.mustAllExpelThief(ca, chain)
				m.mustCarry("src", "dst")
			})
		}
	})
}

func TestCompatJumboInterfaces(t *testing.T) {
	forEachRelease(t, func(t *testing.T, release build) {
		m := prepare(t, topology.Chains("a-b-old-c"))
		m.Node("old").Program = release.castord()
		for name, mtu := range map[string]int{"a": 9000, "b": 9000, "old": 9000, "c": 2304} {
			must(t, m.Radio(name).SetMTU(mtu))
		}
		must(t, m.Start())
		m.mustCarry("a", "c")
		m.mustTransfer("a", "c", m.Node("c").IPv4, 2*megabyte)
		m.mustTransfer("c", "a", m.Node("a").IPv4, 2*megabyte)
		if jumbo, lost := m.linkMTU("b", "a"), m.status("old").Drops["frame_too_large"]; jumbo != 9000 || lost > 0 {
			t.Errorf("the new nodes use an MTU of %d, and the released one had no room for %d frames", jumbo, lost)
		}
	})
}

// startMixed runs a chain under an offline authority, with a LAN behind each end.
// A thief is in range of all. It is a leaf, and so opens no way around a node.
func startMixed(t *testing.T, release build, chain, released []string) (*mesh, office) {
	t.Helper()
	m := siteMesh(t, strings.Join(chain, "-")+" thief-"+strings.Join(chain, " thief-"), "pc1", "pc2")
	for _, name := range released {
		m.Node(name).Program = release.castord()
	}
	ca := newOffice(t, castord)
	for _, name := range chain[1 : len(chain)-1] {
		m.enroll(ca, name)
	}
	m.enroll(ca, "thief")
	m.writeConfig("thief", m.edit(m.config("thief"), "leaf = false", "leaf = true"))
	for name, n := range map[string]string{"src": "1", "dst": "2"} {
		m.cable(name, "pc"+n, "192.168."+n, "fd00:"+n)
		m.defaultRoutes("pc"+n, "192.168."+n+".1", "fd00:"+n+"::1")
		m.enroll(ca, name, "--advertise", "192.168."+n+".0/24", "--advertise", "fd00:"+n+"::/64")
		m.castord(name, "init", "--accept-routes")
	}
	must(t, m.Start())
	m.awaitNeighbors()
	for _, name := range chain {
		if old := m.status(name).Version != m.status("thief").Version; old != slices.Contains(released, name) {
			t.Fatalf("%s runs the wrong castord, %s", name, m.status(name).Version)
		}
	}
	return m, ca
}

func (m *mesh) mustResolve(from, name string) {
	m.t.Helper()
	node := m.Node(name)
	ask := func(question ...string) string { return m.dig(from, "127.0.0.1", "5354", question...) }
	mustContain(m.t, ask(name+".mesh"), node.IPv4.String())
	mustContain(m.t, ask(name+".mesh", "AAAA"), node.IPv6.String())
	mustContain(m.t, ask("-x", node.IPv6.String()), name+".mesh.")
}

func (m *mesh) mustListNodes(from string, names []string) {
	m.t.Helper()
	listed := m.castord(from, "nodes")
	for _, name := range names {
		mustContain(m.t, listed, m.Node(name).IPv6.String())
	}
}

// mustMulticast sends from "src" to a group of each family, and to one that is broadcast.
func (m *mesh) mustMulticast(members ...string) {
	m.t.Helper()
	for _, group := range []string{"239.1.2.3", "ff1e::123", "224.0.0.251"} {
		tm := m.team(group, members...)
		tm.mustDeliverAll(3, tm.fullPayload())
		if group != "224.0.0.251" {
			tm.mustDeliverAll(10, 256) // the members are known by now, so these are bundled
		}
	}
}

// mustAllExpelThief hands a revocation to one end of the chain.
func (m *mesh) mustAllExpelThief(ca office, chain []string) {
	m.t.Helper()
	for _, name := range chain {
		m.mustPing("thief", m.Node(name).IPv4, traffic.PingOptions{})
	}
	ca.run("revoke", "thief")
	m.castord(chain[0], "revoke", ca.file("revocations.toml"))
	for _, name := range chain {
		eventually(m.t, patience/2, name+" refuses the thief", func() bool {
			return slices.Contains(m.status(name).Revoked, m.status("thief").ID) && !m.hasNeighbor(name, "thief")
		})
	}
	for _, name := range chain {
		m.mustNotPing("thief", name)
	}
}

func TestCompatUpgradeOneNodeAtATime(t *testing.T) {
	forEachRelease(t, func(t *testing.T, release build) {
		m := prepare(t, topology.Chains("src-relay-dst"))
		m.install(release, "src", "relay", "dst")
		must(t, m.Start())
		m.awaitNeighbors()
		m.mustCarry("src", "dst")
		for _, name := range []string{"relay", "dst", "src"} {
			pinger := m.steadyStream("src", "dst")
			m.upgrade(name)
			m.mustRecover("src", "dst", time.Now())
			_, err := pinger.Stop()
			must(t, err)
			m.mustResolve("dst", "src")
			if conflicts := m.status(name).Conflicts; len(conflicts) > 0 {
				t.Errorf("after its upgrade %s reports %+v", name, conflicts)
			}
		}
	})
}
