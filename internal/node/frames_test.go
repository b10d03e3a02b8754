package node_test

import (
	"fmt"
	"testing"
	"time"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/link"
	"castor/internal/node"
	"castor/internal/node/nodetest"
	"castor/internal/wire"
)

const bulkFeatures = wire.FeatureAggregates | wire.FeatureHandles

// air is what has crossed all links.
type air struct{ frames, bytes int }

func countAir(m *nodetest.Mesh) *air {
	var a air
	m.Air = func(f *nodetest.Frame) { a.frames, a.bytes = a.frames+1, a.bytes+len(f.Bytes) }
	return &a
}

func TestBulkFillsItsFramesOnEveryHop(t *testing.T) {
	const hops, megabits = 3, 20
	m := nodetest.New(t, "s-a-b-d")
	m.Shape("s-a-b-d", megabits, 0)
	bulk := upload(m, "s", "d", 1.3*megabits)
	m.Run(2 * time.Second)
	crossed := countAir(m)
	rate := goodput(m, bulk, 2*time.Second)
	packets := rate * 2e6 / 8 / node.MTU
	frames, overhead := float64(crossed.frames)/hops/packets, float64(crossed.bytes)/hops/packets-node.MTU
	if rate < 0.9*megabits || frames > 1.05 || overhead > 110 {
		t.Errorf("%.1f Mbit/s, with %.3f frames and %.0f bytes of overhead for each packet and hop", rate, frames, overhead)
	}
}

func TestFullPacketsCrossNodesOfAnEarlierRelease(t *testing.T) {
	for _, old := range []string{"s", "a", "d"} {
		m := nodetest.New(t, "s-a-b-d")
		m.Host(old).Config.Without = bulkFeatures
		m.Host(old).Start()
		m.Shape("s-a-b-d", 20, 0)
		bulk := upload(m, "s", "d", 26)
		m.Run(2 * time.Second)
		if rate := goodput(m, bulk, time.Second); rate < 17 {
			t.Errorf("with %s of the release: %.1f Mbit/s", old, rate)
		}
	}
}

func TestARelayGainsNothingByDroppingOnlyLargePKTs(t *testing.T) {
	m, a, r, z := rogueMesh(t, "a-m-z")
	r.onPKT(func(_ mono.Time, _ *link.Neighbor, p *wire.PKT) bool { return len(p.Payload) > 2*node.MTU-100 })
	var sent [][]byte
	for range 600 {
		sent = append(sent, a.Send(z.IPv4(), node.MTU), a.Send(z.IPv4(), node.MTU))
		m.Run(10 * time.Millisecond)
	}
	m.Run(3 * time.Second)
	if len(z.Received) < len(sent)*95/100 {
		t.Errorf("%d of %d packets arrived", len(z.Received), len(sent))
	}
}

// Frames are lost, and more flows cross the link than it has handles.
func TestNoLossLeavesTwoNeighboursAtOddsOverAHandle(t *testing.T) {
	m := nodetest.New(t, "left-right")
	const sources = 9
	for i := range sources {
		m.Link(fmt.Sprintf("s%d-left", i))
		m.Link(fmt.Sprintf("d%d-right", i))
	}
	m.Run(5 * time.Second)
	m.Shape("left-right", 0, 0.15)
	for range 40 {
		for range 20 {
			m.Host(fmt.Sprint("s", m.Rand.IntN(sources))).Send(m.Host(fmt.Sprint("d", m.Rand.IntN(sources))).IPv4(), 100)
		}
		m.Run(500 * time.Millisecond)
	}
	m.Run(8 * time.Second)
	arrived := 0
	for _, h := range m.Hosts() {
		if arrived += len(h.Received); h.Drops(tally.Malformed)+h.Drops(tally.BadProof)+h.Drops(tally.BadACK) > 0 {
			t.Errorf("%s has dropped %v", h.Name, h.Status().Counters.Drops)
		}
	}
	if arrived < 40*20*95/100 {
		t.Errorf("%d packets arrived", arrived)
	}
}

func TestNeighboursThatMeetAgainNeedNoHandshake(t *testing.T) {
	for name, c := range map[string]struct {
		apart     time.Duration
		meanwhile func(b *nodetest.Host)
		resumes   bool
	}{
		"after a minute":          {time.Minute, func(*nodetest.Host) {}, true},
		"after an hour":           {time.Hour, func(*nodetest.Host) {}, false},
		"after one has restarted": {time.Minute, (*nodetest.Host).Start, false},
	} {
		m := nodetest.New(t, "a-b")
		a, b := m.Host("a"), m.Host("b")
		m.Connect(a, b)
		m.Cut("a-b")
		m.Run(c.apart)
		if c.meanwhile(b); isNeighbor(a, b) {
			t.Fatal("they are still neighbours")
		}
		shaken := false
		m.Air = func(f *nodetest.Frame) { shaken = shaken || f.Kind() == wire.KindOpen }
		m.Link("a-b")
		m.Until(3*time.Second, name, func() bool { return isNeighbor(a, b) && isNeighbor(b, a) })
		if m.Run(10 * time.Second); shaken == c.resumes || a.Status().Neighbors[0].Loss > 0 {
			t.Errorf("%s: a handshake: %v; the loss is %v", name, shaken, a.Status().Neighbors[0].Loss)
		}
		m.Connect(b, a)
	}
}

func TestOldFramesAndRevokedKeysResumeNoLink(t *testing.T) {
	m := nodetest.New(t, "a-b")
	a, b := m.Host("a"), m.Host("b")
	var recorded [][]byte
	m.Air = func(f *nodetest.Frame) {
		if f.To == a {
			recorded = append(recorded, f.Bytes)
		}
	}
	m.Connect(b, a)
	m.Cut("a-b")
	m.Run(time.Minute)
	for _, frame := range recorded {
		if a.Inject(frame); isNeighbor(a, b) {
			t.Fatal("a recording has resumed the link")
		}
		m.Run(100 * time.Millisecond)
	}
	if err := hand(a, m.Authority.Expel(b.Certificate().ID)); err != nil {
		t.Fatal(err)
	}
	m.Link("a-b")
	for range 100 {
		if m.Run(100 * time.Millisecond); isNeighbor(a, b) {
			t.Fatal("a revoked node has resumed the link")
		}
	}
}
