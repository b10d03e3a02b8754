package node_test

import (
	"testing"
	"time"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/link"
	"castor/internal/node/nodetest"
	"castor/internal/wire"
)

const linksOfOneKey = 4

// fourfold makes the host "m" a rogue with four links to each neighbour.
func fourfold(t *testing.T, m *nodetest.Mesh, victim *nodetest.Host) *rogue {
	t.Helper()
	m.Host("m").ExtraPorts = linksOfOneKey - 1
	r := turnRogue(m.Host("m"))
	m.Until(10*time.Second, "the rogue's links", func() bool { return len(r.links.Find(victim.Certificate().ID)) == linksOfOneKey })
	m.Run(time.Second)
	return r
}

func TestOneKeysLinksFillNoQuorum(t *testing.T) {
	m := nodetest.New(t, "m-b-c")
	b := m.Host("b")
	r := fourfold(t, m, b)
	flood, _ := vainFlood(mint(t, m.Authority, 0))
	r.tellAll(encodePKT(flood))
	if m.Run(time.Second); b.Status().Counters.PKTsBroadcast != 1 {
		t.Error("four copies from one key silenced the relay")
	}
}

func TestOneKeysLinksTakeOnePlaceForAnACK(t *testing.T) {
	m := nodetest.New(t, "m-z-o", "p-z-q", "r-z") // with fewer neighbours, z would broadcast the ACK
	z, other := m.Host("z"), turnRogue(m.Host("o"))
	r := fourfold(t, m, z)
	c := newCaller(t, mint(t, m.Authority, 0), z.Certificate().ID)
	flood, heard := c.signed(wire.Flood, payloadOf(c.open(z.Certificate(), 1))), other.record()
	r.tellAll(flood)
	m.Run(nodetest.Delay / 2)
	other.tellAll(flood)
	m.Run(3 * nodetest.Delay)
	for _, message := range *heard {
		if message.Type() == wire.TypeACK {
			return
		}
	}
	t.Error("the second node to bring a flood got no ACK")
}

func TestOneKeysLinksAreOneBranchOfARace(t *testing.T) {
	m := nodetest.New(t, "a-b-c-z", "a-m-z")
	a, z := m.Host("a"), m.Host("z")
	r := fourfold(t, m, a)
	// The rogue brings each flood's ACK first and over every link, and drops all unicasts.
	copies := map[wire.Ref]int{}
	r.onPKT(func(_ mono.Time, _ *link.Neighbor, p *wire.PKT) bool {
		if p.Flags&wire.Flood == 0 {
			copies[p.Ref]++
		}
		return p.Flags&wire.Flood == 0
	})
	drop := r.intercept
	r.intercept = func(now mono.Time, from *link.Neighbor, message wire.Message) bool {
		if message.Type() == wire.TypeACK {
			for _, via := range r.links.Find(a.Certificate().ID) {
				r.links.Send(now, via, message, nil)
			}
		}
		return drop(now, from, message)
	}
	if lost := m.Stream(a, z, 20, 100*ms); lost > 0 || len(copies) == 0 {
		t.Errorf("%d packets were lost, and the rogue was tried with %d", lost, len(copies))
	}
	for ref, count := range copies {
		if count > 1 {
			t.Errorf("the rogue was sent PKT %d over %d links", ref.Seq, count)
		}
	}
}

func TestABroadcastOverSeveralLinksCountsOnce(t *testing.T) {
	m := nodetest.New(t, "m-b")
	b := m.Host("b")
	r, source := fourfold(t, m, b), mint(t, m.Authority, 0)
	for i := range wire.Seq(20) {
		p, _ := numberedPKT(source, 0, i)
		r.tellAll(encodePKT(p))
		m.Run(100 * ms)
	}
	if ignored := b.Drops(tally.FloodLimit); ignored > 0 {
		t.Errorf("%d copies of 20 broadcasts were ignored", ignored)
	}
}
