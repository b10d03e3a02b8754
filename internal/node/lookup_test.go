package node_test

import (
	"errors"
	"net/netip"
	"testing"
	"time"

	"castor/internal/base/ippkt"
	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/node"
	"castor/internal/node/nodetest"
	"castor/internal/resolve"
)

func TestAnAddressThatNobodyOwnsIsUnreachable(t *testing.T) {
	m := nodetest.New(t, "a-b-c")
	a := m.Host("a")
	for addr, limit := range map[netip.Addr]time.Duration{
		netip.MustParseAddr("10.77.9.9"): 4100 * ms,
		a.Certificate().IPv6.Next():      4100 * ms,
		netip.MustParseAddr("192.0.2.1"): 0,
	} {
		icmp := ippkt.Unreachable(a.Send(addr, 100))
		m.Until(limit, "ICMP for "+addr.String(), func() bool { return a.Copies(icmp) == 1 })
	}
}

func TestPacketsThatAreNotUnicastCauseNoLookup(t *testing.T) {
	m := nodetest.New(t, "a-b")
	a := m.Host("a")
	m.Run(time.Second)
	for _, addr := range []string{"10.77.255.255", "255.255.255.255", "fe80::1", "0.0.0.0"} {
		a.Send(netip.MustParseAddr(addr), 100)
	}
	a.Write([]byte{0x45})
	m.Run(5 * time.Second)
	if c := a.Status().Counters; c.Lookups > 0 || len(a.Received) > 0 || c.GroupFloods != 2 || c.Drops[tally.NotUnicast] != 2 || c.Drops[tally.Malformed] != 1 {
		t.Errorf("%d lookups, %d answers, drops %v", c.Lookups, len(a.Received), c.Drops)
	}
}

func TestAScanHoldsNobodyUp(t *testing.T) {
	m := nodetest.New(t, "scanner-b-c-d", "a-b")
	scanner := m.Host("scanner")
	m.Run(time.Second)
	for i := range 10000 {
		scanner.Send(netip.AddrFrom4([4]byte{10, 77, byte(100 + i%250/200), byte(i % 250)}), 60)
		m.Run(2 * ms)
	}
	if lookups := scanner.Status().Counters.Lookups; lookups > 50 {
		t.Errorf("%d lookups in 20 s", lookups)
	}
	d := m.Host("d")
	packet := m.Host("a").Send(d.IPv4(), 100)
	m.Until(500*ms, "another node's first packet", func() bool { return d.Copies(packet) == 1 })
}

func TestNeighborsNeedNoLookup(t *testing.T) {
	m := nodetest.New(t, "a-b-c")
	m.Run(time.Second)
	m.Connect(m.Host("a"), m.Host("b"))
	if floods := m.Host("a").Status().Counters.Floods + m.Host("b").Status().Counters.Floods; floods > 0 {
		t.Errorf("%d floods", floods)
	}
}

func TestBothEndsMayStartAtOnce(t *testing.T) {
	m := nodetest.New(t, "a-b-z")
	a, z := m.Host("a"), m.Host("z")
	m.Run(time.Second)
	there, back := a.Send(z.IPv4(), 100), z.Send(a.IPv4(), 100)
	m.Until(500*ms, "both packets", func() bool { return z.Copies(there) == 1 && a.Copies(back) == 1 })
	if lost := m.Stream(a, z, 5, 50*ms) + m.Stream(z, a, 5, 50*ms); lost > 0 {
		t.Errorf("then lost %d", lost)
	}
}

func TestProbe(t *testing.T) {
	m := nodetest.New(t, "a-b-z")
	a, z := m.Host("a"), m.Host("z")
	probe := func(target string) node.ProbeResult {
		var results []node.ProbeResult
		a.Do(func(now mono.Time, n *node.Node) {
			n.Probe(now, target, func(r node.ProbeResult) { results = append(results, r) })
		})
		if m.Run(6 * time.Second); len(results) != 1 {
			t.Fatalf("%s: %d results", target, len(results))
		}
		return results[0]
	}
	for _, target := range []string{"z", "Z", z.IPv4().String(), z.Certificate().IPv6.String()} {
		if r := probe(target); r.Err != nil || r.Name != "z" || r.FirstHop != "b" || r.PathRTT < 4*ms || r.PathRTT > 50*ms || !z.Certificate().Owns(r.Addr) {
			t.Errorf("%s: %+v", target, r)
		}
	}
	if len(z.Received) > 0 {
		t.Error("a probe reached the stack")
	}
	z.Stop()
	for target, want := range map[string]error{"a": resolve.ErrSelf, "nobody": resolve.ErrNotFound, "z": resolve.ErrNoAnswer} {
		if r := probe(target); !errors.Is(r.Err, want) {
			t.Errorf("%s: %v, want %v", target, r.Err, want)
		}
	}
	for _, target := range []string{"", "no spaces", "192.0.2.1"} {
		if r := probe(target); r.Err == nil || errors.Is(r.Err, resolve.ErrNotFound) {
			t.Errorf("%q: %v", target, r.Err)
		}
	}
}

func conflicts(h *nodetest.Host) (kinds []resolve.ConflictKind) {
	for _, c := range h.Status().Conflicts {
		kinds = append(kinds, c.Kind)
	}
	return kinds
}

func TestASecondClaimantOfAnAddressIsReportedAndKeptOut(t *testing.T) {
	m := nodetest.New(t, "owner-a-z-b-rival")
	owner, rival, z := m.Host("owner"), m.Host("rival"), m.Host("z")
	rival.Stop()
	m.Connect(owner, z)
	rival.Enroll(m.Authority, owner.IPv4())
	rival.Start()
	if lost := m.Stream(rival, z, 30, 500*ms); lost != 30 {
		t.Errorf("%d packets of the rival's were delivered", 30-lost)
	}
	for _, h := range []*nodetest.Host{owner, z} {
		if kinds := conflicts(h); len(kinds) != 1 || kinds[0] != resolve.AddressConflict {
			t.Errorf("%s has the conflicts %v", h.Name, kinds)
		}
	}
	m.Connect(z, owner)
}

func TestAReinstalledNodeGetsItsAddressBack(t *testing.T) {
	m := nodetest.New(t, "a-b-z")
	a, z := m.Host("a"), m.Host("z")
	m.Connect(a, z)
	a.Enroll(m.Authority, a.IPv4())
	a.Start()
	resume(t, m, a, z, 15*time.Second)
	m.Connect(z, a)
}

func TestACloneIsNoticedNearAndFar(t *testing.T) {
	for _, path := range []string{"a-clone-z", "a-b-z-clone"} {
		m := nodetest.New(t, path, "z-y-x")
		a, clone := m.Host("a"), m.Host("clone")
		clone.Config.Credentials = a.Config.Credentials
		clone.Start()
		m.Run(time.Second)
		clone.Send(m.Host("x").IPv4(), 100)
		m.Run(time.Second)
		if kinds := conflicts(a); len(kinds) != 1 || kinds[0] != resolve.KeyConflict || a.Reported(tally.KeyClone) != 1 {
			t.Errorf("%s: conflicts %v, events %v", path, kinds, a.Events)
		}
	}
}
