//go:build netns

package netns

import (
	"math/rand/v2"
	"net/netip"
	"slices"
	"sync"
	"testing"
	"time"

	"castor/internal/lab/topology"
	"castor/internal/lab/traffic"
	"castor/internal/tun"
)

// In these tests every node of a grid talks, from the moment that its daemon has started.
// That keeps a processor busy, so they run alone.
const (
	gridSide  = 5
	gridPairs = gridSide * gridSide * (gridSide*gridSide - 1)
	// warmUp is how long such a mesh may take to find all its routes.
	warmUp = 10 * time.Second
)

// allToAll has each node send each other 100 bytes every 2 s.
func (m *mesh) allToAll(duration time.Duration) *ledger {
	m.t.Helper()
	l, sockets := newLedger(m.t), map[string]*traffic.Socket{}
	for _, node := range m.Nodes {
		sockets[node.Name] = m.udp(node.Name, node.IPv4)
		l.listen(node.Name, sockets[node.Name])
	}
	var senders []func()
	for _, from := range m.Nodes {
		for _, to := range m.Nodes {
			if from != to {
				senders = append(senders, func() { l.send(from.Name, sockets[from.Name], sockets[to.Name].Addr(), 100, to.Name) })
			}
		}
	}
	rand.New(rand.NewPCG(1, 1)).Shuffle(len(senders), func(i, j int) { senders[i], senders[j] = senders[j], senders[i] })
	l.repeat(2*time.Second, duration, senders...)
	return l
}

// call sends 160 bytes each way, 50 times a second. It returns once that works, and goes on until hangUp.
func (m *mesh) call(a, b string) (hangUp func() *ledger) {
	m.t.Helper()
	ends := map[string]*traffic.Socket{a: m.udp(a, m.Node(a).IPv4), b: m.udp(b, m.Node(b).IPv4)}
	m.mustPing(a, m.Node(b).IPv4, traffic.PingOptions{Count: 3, Interval: pingInterval})
	l := newLedger(m.t)
	l.listen(a, ends[a])
	l.listen(b, ends[b])
	var talking sync.WaitGroup
	over := make(chan struct{})
	talking.Go(func() {
		for tick := time.Tick(20 * time.Millisecond); ; {
			select {
			case <-over:
				return
			case <-tick:
				l.send(a, ends[a], ends[b].Addr(), 160, b)
				l.send(b, ends[b], ends[a].Addr(), 160, a)
			}
		}
	})
	hangUp = sync.OnceValue(func() *ledger {
		close(over)
		talking.Wait()
		return l
	})
	m.t.Cleanup(func() { hangUp() })
	return hangUp
}

// favour gives the daemons between two nodes the first claim on the processors. Real nodes
// each have their own, so one node's work on handshakes delays no packet at another.
func (m *mesh) favour(a, b string) {
	m.t.Helper()
	onPath := slices.Concat([]string{a, b}, m.relays(a, b), m.relays(b, a))
	for _, node := range m.Nodes {
		if !slices.Contains(onPath, node.Name) {
			must(m.t, node.Daemon.Yield())
		}
	}
}

func TestEveryoneTalksToEveryoneFromColdStart(t *testing.T) {
	const inTime = 150 * time.Millisecond
	m := prepare(t, topology.Grid(gridSide, gridSide))
	must(t, m.Start())
	hangUp := m.call("n1", "n25")
	m.favour("n1", "n25")
	worked := m.allToAll(warmUp).firstArrivals()
	call := hangUp()
	time.Sleep(inTime)
	if len(worked) < gridPairs {
		t.Errorf("%d of %d pairs work after %v", len(worked), gridPairs, warmUp)
	} else {
		within(t, warmUp, "all pairs work after", worked[gridPairs-1])
	}
	share := call.share(0, patience, inTime)
	t.Logf("%.1f%% of the call came within %v", 100*share, inTime)
	if share < 0.95 {
		t.Error("want 95%")
	}
}

func TestEveryoneSendsToOneGroupFromColdStart(t *testing.T) {
	const watch, late = 10 * time.Second, 2 * time.Second
	group := netip.AddrPortFrom(netip.MustParseAddr("239.1.2.3"), groupPort)
	m := prepare(t, topology.Grid(gridSide, gridSide))
	must(t, m.Start())
	l := newLedger(t)
	var senders []func()
	for _, node := range m.Nodes {
		member, err := traffic.Join(node.Host, tun.Name, group)
		must(t, err)
		t.Cleanup(func() { member.Close() })
		l.listen(node.Name, member)
		source, err := traffic.Multicaster(node.Host, tun.Name, node.IPv4)
		must(t, err)
		t.Cleanup(func() { source.Close() })
		others := slices.DeleteFunc(slices.Clone(m.graph.Radios), func(name string) bool { return name == node.Name })
		senders = append(senders, func() { l.send(node.Name, source, group, 300, others...) })
	}
	l.repeat(time.Second, warmUp+watch+late, senders...)
	// The tenth second begins after nine.
	from := warmUp - time.Second
	share := l.share(from, warmUp+watch, late)
	t.Logf("%.1f%% arrived before the tenth second, and %.1f%% from then on", 100*l.share(0, from, patience), 100*share)
	if share < 0.95 {
		t.Error("want 95%")
	}
}
