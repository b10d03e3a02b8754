//go:build netns && compat

package netns

import (
	"net/netip"
	"testing"
	"time"

	"castor/internal/lab/topology"
	"castor/internal/lab/traffic"
	"castor/internal/tun"
)

func TestCompatMixedGridIsNoWorseThanAReleasedOne(t *testing.T) {
	// workingPairs runs the grid with the release on each node whose number is a multiple of every.
	workingPairs := func(t *testing.T, release build, name string, every int) (count int) {
		t.Run(release.name+"/"+name, func(t *testing.T) {
			m := prepare(t, topology.Grid(gridSide, gridSide))
			for i := 0; i < len(m.Nodes); i += every {
				m.Nodes[i].Program = release.castord()
			}
			must(t, m.Start())
			l := m.allToAll(warmUp)
			count = len(l.firstArrivals())
			t.Logf("%d of %d pairs work, and %.0f%% of the datagrams came", count, gridPairs, 100*l.share(0, warmUp, warmUp))
		})
		return count
	}
	for _, release := range releases(t) {
		// In a chequerboard, every link joins two versions.
		if released, mixed := workingPairs(t, release, "released", 1), workingPairs(t, release, "mixed", 2); mixed < released {
			t.Errorf("%d pairs work with some nodes of %s, and %d with only those", mixed, release.name, released)
		}
	}
}

func TestCompatAReleaseTakesTheFirstPacketOfABatch(t *testing.T) {
	forEachRelease(t, func(t *testing.T, release build) {
		m := prepare(t, topology.Chains("a-old-new b-old c-old"))
		m.Node("old").Program = release.castord()
		must(t, m.Start())
		m.awaitNeighbors()
		l, mDNS := newLedger(t), netip.AddrPortFrom(netip.MustParseAddr("224.0.0.251"), groupPort)
		for _, name := range []string{"old", "new"} {
			socket, err := traffic.Join(m.Host(name), tun.Name, mDNS)
			must(t, err)
			t.Cleanup(func() { socket.Close() })
			l.listen(name, socket)
		}
		var senders []func()
		for _, name := range []string{"a", "b", "c"} {
			socket, err := traffic.Multicaster(m.Host(name), tun.Name, m.Node(name).IPv4)
			must(t, err)
			t.Cleanup(func() { socket.Close() })
			senders = append(senders, func() { l.send(name, socket, mDNS, 100, "old", "new") })
		}
		const each = 24
		l.repeat(30*time.Millisecond, each*30*time.Millisecond, senders...)
		got := func(name string) (count uint64) {
			for _, d := range l.deliveries() {
				if d.to == name && d.arrived {
					count++
				}
			}
			return count
		}
		eventually(t, patience/2, "all packets cross the release", func() bool { return got("new") == 3*each })
		floods := m.status("a").Counters.GroupFloods + m.status("b").Counters.GroupFloods + m.status("c").Counters.GroupFloods
		eventually(t, patience/2, "the release has a packet for each flood", func() bool { return got("old") >= floods })
		if floods == 3*each {
			t.Error("no packets shared a flood")
		}
	})
}
