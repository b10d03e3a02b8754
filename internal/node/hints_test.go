package node_test

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"castor/internal/base/mono"
	"castor/internal/link"
	"castor/internal/node/nodetest"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

func floodsOf(hosts ...*nodetest.Host) (floods uint64) {
	for _, h := range hosts {
		floods += h.Status().Counters.Floods
	}
	return floods
}

// withoutHints restarts a host, which then floods wherever it would have followed a hint.
func withoutHints(h *nodetest.Host) *nodetest.Host {
	h.Config.Policy.Adaptive.Hints.Life = 0
	h.Start()
	return h
}

// newGrid returns a square mesh whose links are up.
func newGrid(t *testing.T, side int) *nodetest.Mesh {
	t.Helper()
	m := nodetest.New(t)
	for x := range side {
		for y := range side - 1 {
			m.Link(fmt.Sprintf("n%dx%d-n%dx%d", x, y, x, y+1))
			m.Link(fmt.Sprintf("n%dx%d-n%dx%d", y, x, y+1, x))
		}
	}
	m.Run(2 * time.Second)
	return m
}

func TestAConversationTakesOneFlood(t *testing.T) {
	m := nodetest.New(t, "a-b-c-d-z")
	m.Run(time.Second)
	m.Connect(m.Host("a"), m.Host("z"))
	m.Connect(m.Host("z"), m.Host("a"))
	if floods := floodsOf(m.Hosts()...); floods != 1 {
		t.Errorf("%d floods", floods)
	}
}

func TestANodeThatHasFloodedIsReachedWithoutAFlood(t *testing.T) {
	m := nodetest.New(t, "a-b-c-d-z", "c-e-y")
	m.Run(time.Second)
	m.Connect(m.Host("a"), m.Host("z"))
	m.Connect(m.Host("y"), m.Host("a"))
	if floods := floodsOf(m.Hosts()...); floods != 1 {
		t.Errorf("%d floods for two conversations", floods)
	}
}

func TestFloodsGrowWithTheNodesAndNotWithThePairs(t *testing.T) {
	m := newGrid(t, 5)
	arrivals := map[*nodetest.Host][][]byte{}
	for _, from := range m.Hosts() {
		for _, to := range m.Hosts() {
			if from != to {
				arrivals[to] = append(arrivals[to], from.Send(to.IPv4(), 100))
			}
		}
	}
	m.Run(5 * time.Second)
	for to, packets := range arrivals {
		for _, packet := range packets {
			if to.Copies(packet) != 1 {
				t.Fatalf("%s has %d of %d packets", to.Name, len(to.Received), len(packets))
			}
		}
	}
	// A node looks up its first address at once, and the others together.
	if floods, nodes := floodsOf(m.Hosts()...), uint64(len(m.Hosts())); floods >= 3*nodes {
		t.Errorf("%d floods among %d nodes", floods, nodes)
	}
}

func TestANodeThatManySeekSavesTheRestTheirFloods(t *testing.T) {
	m := newGrid(t, 5)
	gateway, clients := m.Hosts()[0], m.Hosts()[1:]
	for _, client := range clients {
		m.Connect(client, gateway)
	}
	if own, others := floodsOf(gateway), floodsOf(clients...); own != 1 || others > 4 {
		t.Errorf("the gateway flooded %d times, and its %d clients %d", own, len(clients), others)
	}
}

func TestLookupsForManyNodesMakeNoneAnnounceItself(t *testing.T) {
	m := newGrid(t, 4)
	r, others := turnRogue(m.Hosts()[0]), m.Hosts()[1:]
	m.Run(2 * time.Second)
	lookup := []byte{byte(wire.PayloadLookup)}
	for _, h := range others {
		lookup = wire.Target{Addr: h.IPv4()}.Append(lookup)
	}
	announcements := 0
	r.onPKT(func(_ mono.Time, _ *link.Neighbor, p *wire.PKT) bool {
		if p.Header.Destination == wire.Everyone && p.Payload[0] == byte(wire.PayloadPresence) {
			announcements++
		}
		return true
	})
	asker := newCaller(t, mint(t, m.Authority, 1), wire.Everyone)
	for range 10 {
		r.tellAll(asker.signed(wire.Flood, lookup))
		m.Run(500 * ms)
	}
	if announcements > 0 || transmissions(others[len(others)-1]) == 0 {
		t.Errorf("%d announcements; the farthest node sent %d PKTs", announcements, transmissions(others[len(others)-1]))
	}
}

func TestEndlessAnnouncementsDoNotPutTheInitiationOff(t *testing.T) {
	m := nodetest.New(t, "a-m")
	a, r := m.Host("a"), turnRogue(m.Host("m"))
	m.Run(time.Second)
	addr := netip.MustParseAddr("10.77.9.9")
	owner := must(m.Authority.Enroll(identity.NewKey(identity.Seed{9}), identity.Claims{Name: "z", IPv4: netip.PrefixFrom(addr, 16)}))
	initiated := false
	r.onPKT(func(_ mono.Time, _ *link.Neighbor, p *wire.PKT) bool {
		initiated = initiated || p.Header.Destination == owner.Certificate.ID
		return true
	})
	a.Send(addr, 100)
	announcer := newCaller(t, owner, wire.Everyone)
	repeat(m, 50*ms, func(int) { r.tell(a, announcer.signed(wire.Flood, []byte{byte(wire.PayloadPresence)})) })
	m.Until(3*time.Second, "an initiation", func() bool { return initiated })
}

func TestAReplayedFloodBendsNoHint(t *testing.T) {
	m := nodetest.New(t, "a-b-c-z", "a-m", "z-y-x")
	a, r, z := m.Host("a"), turnRogue(m.Host("m")), m.Host("z")
	m.Run(time.Second)
	var old wire.Message
	r.onPKT(func(_ mono.Time, _ *link.Neighbor, p *wire.PKT) bool {
		old = encodePKT(p)
		return true
	})
	m.Connect(z, m.Host("x"))
	m.Run(15 * time.Second)
	baited := 0
	r.onPKT(func(_ mono.Time, _ *link.Neighbor, _ *wire.PKT) bool {
		baited++
		return true
	})
	r.tellAll(old)
	m.Run(500 * ms)
	if m.Connect(a, z); baited > 0 || floodsOf(a) > 0 {
		t.Errorf("the replayer got %d PKTs, and the source flooded %d times", baited, floodsOf(a))
	}
}

func TestAFalseHintIsGoneAround(t *testing.T) {
	m := nodetest.New(t, "a-m-z", "a-b-c-d-z")
	a, r, z := m.Host("a"), turnRogue(m.Host("m")), m.Host("z")
	m.Run(time.Second)
	swallowed := 0
	r.onPKT(func(_ mono.Time, _ *link.Neighbor, p *wire.PKT) bool {
		if p.Flags&wire.Flood == 0 {
			swallowed++
		}
		return p.Flags&wire.Flood == 0
	})
	m.Connect(a, z)
	if lost := m.Stream(a, z, 50, 100*ms); lost > 0 || swallowed == 0 || a.NextHop(z) != "b" {
		t.Errorf("lost %d; the blackhole swallowed %d; the next hop is %s", lost, swallowed, a.NextHop(z))
	}
}

func TestAdvertsAddUpTheCostOfAWayThatIsInUse(t *testing.T) {
	m := nodetest.New(t)
	m.Configure = func(h *nodetest.Host) {
		h.Config.Driver.Rate = func(wire.Port, wire.MAC) link.BitRate { return map[string]link.BitRate{"b": 1, "c": 54}[h.Name] }
	}
	m.Link("m-b-c-z")
	r, z := turnRogue(m.Host("m")), m.Host("z")
	var last []wire.Distance
	r.intercept = func(_ mono.Time, _ *link.Neighbor, message wire.Message) bool {
		if message.Type() == wire.TypeAdvert {
			last = must(wire.ParseAdvert(nil, message))
		}
		return false
	}
	if m.Run(5 * time.Second); last != nil {
		t.Fatalf("an idle mesh advertises %v", last)
	}
	m.Stream(r.Host, z, 50, 200*ms)
	i := slices.IndexFunc(last, func(d wire.Distance) bool { return d.To == wire.ShortIDOf(z.Certificate().ID) })
	// A typical frame takes 5.84 ms at 1 Mbit/s and 0.39 at 54, and each relay rounds.
	if i < 0 || (last[i].Proven.Airtime()-6230*time.Microsecond).Abs() > 250*time.Microsecond {
		t.Errorf("the advert is %v", last)
	}
}

func TestAFlowMovesToAShorterWayWithoutAFloodAndStaysThere(t *testing.T) {
	m := nodetest.New(t)
	m.Configure = func(h *nodetest.Host) { h.Config.Policy.Adaptive.Explore = 0 }
	m.Link("a-b-c-d-e-z")
	a, z := m.Host("a"), m.Host("z")
	m.Run(time.Second)
	m.Stream(a, z, 50, 100*ms)
	floods := floodsOf(m.Hosts()...)
	m.Link("a-new-z")
	lost := m.Stream(a, z, 100, 100*ms)
	for range 20 {
		if lost += m.Stream(a, z, 10, 100*ms); lost > 0 || a.NextHop(z) != "new" {
			t.Fatalf("lost %d; the next hop is %s", lost, a.NextHop(z))
		}
	}
	if more := floodsOf(m.Hosts()...) - floods; more > 0 {
		t.Errorf("%d more floods", more)
	}
}

func TestABlackholesClaimOfTheLeastCostWinsItFewCopiesAndNoPacket(t *testing.T) {
	m := nodetest.New(t, "m-a-b-c-d-z")
	a, r, z := m.Host("a"), turnRogue(m.Host("m")), m.Host("z")
	m.Run(time.Second)
	m.Stream(a, z, 50, 100*ms)
	swallowed := 0
	r.onPKT(func(_ mono.Time, _ *link.Neighbor, p *wire.PKT) bool {
		if p.Flags&wire.Flood == 0 {
			swallowed++
		}
		return true
	})
	lie := wire.Distance{To: wire.ShortIDOf(z.Certificate().ID), Proven: wire.LeastPathCost, Claimed: wire.LeastPathCost, Scope: 8}
	repeat(m, 100*ms, func(int) { r.tellAll(wire.AppendAdvert(nil, []wire.Distance{lie})) })
	lost := m.Stream(a, z, 600, 100*ms)
	if again := a.Status().Counters.Retransmissions; lost > 0 || again > 0 || swallowed == 0 || swallowed > 4 {
		t.Errorf("in a minute %d packets were lost and %d sent again; the blackhole got %d", lost, again, swallowed)
	}
}
