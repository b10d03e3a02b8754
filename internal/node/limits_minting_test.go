//go:build limits

package node_test

import (
	"net/netip"
	"testing"
	"time"

	"castor/internal/node/nodetest"
	"castor/internal/wire"
)

func TestLimitsLeaveTheirShareToMembersThatWereThereBefore(t *testing.T) {
	vain := func(t *testing.T, m *nodetest.Mesh, identity, round int) wire.Message {
		p, _ := numberedPKT(mint(t, m.Authority, identity), wire.Flood, wire.Seq(round))
		return encodePKT(p)
	}
	for name, attack := range map[string]func(t *testing.T, m *nodetest.Mesh, round int) wire.Message{
		"floods of new identities":     func(t *testing.T, m *nodetest.Mesh, round int) wire.Message { return vain(t, m, round, 0) },
		"floods of identities in turn": func(t *testing.T, m *nodetest.Mesh, round int) wire.Message { return vain(t, m, round%90, round) },
		"lookups for the destination": func(t *testing.T, m *nodetest.Mesh, round int) wire.Message {
			return mintedLookup(t, m, round, m.Host("z"))
		},
		"lookups that provoke the source": func(t *testing.T, m *nodetest.Mesh, round int) wire.Message {
			return mintedLookup(t, m, round, m.Host("a"))
		},
		"handshakes": func(t *testing.T, m *nodetest.Mesh, round int) wire.Message {
			z := m.Host("z").Certificate()
			c := newCaller(t, mint(t, m.Authority, round), z.ID)
			return c.signed(wire.Flood, payloadOf(c.open(z, 1)))
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m := nodetest.New(t, "a-b-c-d-z", "m0-b-m1", "m2-b")
			a, z := m.Host("a"), m.Host("z")
			rogues := []*rogue{turnRogue(m.Host("m0")), turnRogue(m.Host("m1")), turnRogue(m.Host("m2"))}
			m.Run(time.Second)
			introduce(m, a, z)
			// Each keeps just within what b takes, so that b passes on more than c does.
			repeat(m, 40*ms, func(round int) { rogues[round%len(rogues)].tell(m.Host("b"), attack(t, m, round)) })
			m.Run(25 * time.Second)
			if lost := m.Stream(a, z, 20, 250*ms); lost > 0 {
				t.Errorf("%d of 20 packets were lost", lost)
			}
		})
	}
}

func TestLimitsLeaveTheirShareToMembersThatWereSilent(t *testing.T) {
	t.Parallel()
	m := nodetest.New(t, "a-b-c-d-z", "m-b")
	a, r, z := m.Host("a"), turnRogue(m.Host("m")), m.Host("z")
	m.Run(forgetting)
	repeat(m, 200*ms, func(round int) { r.tell(m.Host("b"), mintedLookup(t, m, round, a)) })
	// The source's own lookups take much of its allowance too.
	repeat(m, time.Second, func(int) { a.Send(netip.MustParseAddr("10.77.200.1"), 100) })
	m.Run(time.Minute)
	if lost := m.Stream(a, z, 40, 250*ms); lost > 0 {
		t.Errorf("%d of 40 packets were lost", lost)
	}
}
