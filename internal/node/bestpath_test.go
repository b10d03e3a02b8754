package node_test

import (
	"testing"
	"time"

	"castor/internal/base/mono"
	"castor/internal/link"
	"castor/internal/node"
	"castor/internal/node/nodetest"
	"castor/internal/wire"
)

// upload offers so many Mbit/s in full packets.
func upload(m *nodetest.Mesh, from, to string, megabits float64) *nodetest.Datagrams {
	return m.StartDatagrams(m.Host(from), m.Host(to), node.MTU, time.Duration(8000*node.MTU/megabits), 0)
}

// goodput runs the mesh, and returns an upload's Mbit/s over that time.
func goodput(m *nodetest.Mesh, d *nodetest.Datagrams, over time.Duration) float64 {
	m.Run(over)
	return d.Megabits(m.Now.Add(-over), m.Now)
}

func TestAnUploadLeavesASlowLinkWhereverItIs(t *testing.T) {
	for name, c := range map[string]struct{ fast, others, slow string }{
		"direct":     {"s-a-d", "s-a", "s-d"},
		"first hop":  {"s-a-b-c-d", "x-d", "s-x"},
		"last hop":   {"s-a-b-c-d", "s-x", "x-d"},
		"in between": {"s-a-b-c-d", "s-a", "a-c"},
	} {
		for seed := range seeds(6) {
			m := nodetest.NewSeeded(t, seed, c.fast, c.others, c.slow)
			m.Shape(c.fast, 10, 0)
			m.Shape(c.others, 10, 0)
			m.Shape(c.slow, 1, 0)
			m.Run(3 * time.Second)
			d := upload(m, "s", "d", 12)
			m.Run(5 * time.Second)
			if got := goodput(m, d, 3*time.Second); got < 7.5 {
				t.Errorf("%s, seed %d: %.1f Mbit/s on a path of 10", name, seed, got)
			}
		}
	}
}

func TestAnUploadFollowsALinkThatBecomesSlowAndThenFast(t *testing.T) {
	m := nodetest.New(t, "s-a-d", "s-d")
	m.Shape("s-a-d", 8, 0)
	d := upload(m, "s", "d", 20)
	for _, direct := range []float64{16, 1, 16} {
		m.Shape("s-d", direct, 0)
		m.Run(5 * time.Second)
		if got, best := goodput(m, d, 2*time.Second), max(direct, 8); got < 0.75*best {
			t.Errorf("with a direct link of %v Mbit/s: %.1f", direct, got)
		}
	}
}

func TestAnUploadDoesNotFlapBetweenPathsThatAreAlike(t *testing.T) {
	m := nodetest.New(t, "s-a-d", "s-b-d")
	m.Shape("s-a-d-b-s", 4, 0)
	upload(m, "s", "d", 5)
	m.Run(8 * time.Second)
	changes, last := 0, m.Host("s").NextHop(m.Host("d"))
	for range 200 {
		m.Run(200 * ms)
		if hop := m.Host("s").NextHop(m.Host("d")); hop != last {
			changes, last = changes+1, hop
		}
	}
	if changes > 0 {
		t.Errorf("the route changed %d times in 40 s", changes)
	}
}

func setCost(h *nodetest.Host, cost time.Duration) {
	h.Do(func(now mono.Time, n *node.Node) { n.SetPortCost(now, 0, cost) })
}

func TestABackupCarriesTrafficOnlyWhileNothingElseDoes(t *testing.T) {
	// The node x has only a backup interface, and the far ends of its links must heed that too.
	for name, paths := range map[string][]string{"next": {"s-x-d", "s-a-b-c-d"}, "further on": {"s-y-x-d", "s-a-b-c-d"}} {
		m := nodetest.New(t, paths...)
		setCost(m.Host("x"), link.Backup)
		m.Run(3 * time.Second)
		carried := 0
		m.Air = func(f *nodetest.Frame) {
			if f.To.Name == "x" && f.Kind() == wire.KindData {
				carried++
			}
		}
		d := m.StartDatagrams(m.Host("s"), m.Host("d"), 200, 200*ms, 0)
		expectCarried := func(when string, want bool) {
			m.Run(20 * time.Second)
			carried = 0
			if m.Run(40 * time.Second); (carried > 100) != want || !want && carried > 0 {
				t.Errorf("%s, %s: the backup carried %d frames", name, when, carried)
			}
		}
		expectCarried("at first", false)
		m.Cut("a-b")
		expectCarried("with the other path cut", true)
		m.Link("a-b")
		expectCarried("with that back", false)
		d.Stop()
		m.Run(time.Second)
		if lost, _ := d.Late(0, 8*time.Second); lost > 0 {
			t.Errorf("%s: %d packets were lost", name, lost)
		}
	}
}

func TestAStatedCostHoldsAtBothEndsUntilItIsWithdrawn(t *testing.T) {
	m := nodetest.New(t, "a-b")
	for _, stated := range []time.Duration{3968 * time.Microsecond, 0} {
		setCost(m.Host("a"), stated)
		m.Run(3 * time.Second)
		for _, h := range m.Hosts() {
			if got := h.Status().Neighbors[0].Cost; got != max(stated, 50*time.Microsecond) {
				t.Errorf("with %v stated, the link costs %v at %s", stated, got, h.Name)
			}
		}
	}
}

func TestARelaySharesALinkBetweenSourcesHoweverTheyBehave(t *testing.T) {
	for name, misbehave := range map[string]func(*node.Policy){
		"many flows": func(*node.Policy) {},
		"no window":  func(p *node.Policy) { p.Sender.Hold = 0 },
	} {
		for seed := range seeds(4) {
			m := nodetest.NewSeeded(t, seed)
			m.Configure = func(h *nodetest.Host) {
				if h.Name == "greedy" {
					misbehave(&h.Config.Policy)
				}
			}
			for _, path := range []string{"greedy-r-q-d1", "modest-r", "q-d2", "q-d3", "q-d4"} {
				m.Link(path)
			}
			m.Shape("r-q", 4, 0)
			for _, to := range []string{"d1", "d2", "d3"} {
				upload(m, "greedy", to, 3)
			}
			m.Run(4 * time.Second)
			d := upload(m, "modest", "d4", 3)
			m.Run(4 * time.Second)
			if got := goodput(m, d, 4*time.Second); got < 1.4 {
				t.Errorf("%s, seed %d: the other source gets %.1f of 4 Mbit/s", name, seed, got)
			}
		}
	}
}

func TestABackupIsLeftAfterAnOutageThatHasCostTheOtherPathManyPKTs(t *testing.T) {
	for seed := range seeds(3) {
		m := nodetest.NewSeeded(t, seed, "s-a-b-d", "s-x-d")
		setCost(m.Host("x"), link.Backup)
		m.Run(3 * time.Second)
		m.StartDatagrams(m.Host("s"), m.Host("d"), 200, 20*ms, 0)
		for range 4 {
			m.Run(1500 * ms)
			m.Cut("a-b")
			m.Run(1500 * ms)
			m.Link("a-b")
		}
		m.Run(20 * time.Second)
		carried := 0
		m.Air = func(f *nodetest.Frame) {
			if f.To.Name == "x" && f.Kind() == wire.KindData {
				carried++
			}
		}
		if m.Run(5 * time.Second); carried > 0 {
			t.Errorf("seed %d: the backup carried %d frames", seed, carried)
		}
	}
}
