package node_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"castor/internal/link"
	"castor/internal/node/nodetest"
	"castor/internal/wire"
)

func TestTheLinksOfAWormholeAreShunnedUntilTheyCarryDataAgain(t *testing.T) {
	const far = 18
	m := nodetest.New(t, "src-a-b-c-d-dst")
	for i := range far {
		m.Link(fmt.Sprintf("src-w%d-dst", i))
		for j := range i {
			m.Link(fmt.Sprintf("w%d-w%d", i, j))
		}
	}
	src, dst := m.Host("src"), m.Host("dst")
	usable := func() (count int) {
		for _, n := range src.Status().Neighbors {
			if n.Usable {
				count++
			}
		}
		return count
	}
	m.Run(time.Second)
	m.Connect(src, dst)
	m.Air = func(f *nodetest.Frame) {
		f.Lost = f.Kind() == wire.KindData && (f.From == src && f.To.Name != "a" || f.To == src && f.From.Name != "a")
	}
	lost, silence := m.Ping(src, dst, 40, 100*ms)
	if lost > 0 || silence > 3*time.Second || src.NextHop(dst) != "a" || usable() != 1 {
		t.Errorf("lost %d, silent for %v; the next hop is %q, of %d usable", lost, silence, src.NextHop(dst), usable())
	}
	if m.Run(130 * time.Second); usable() != 1 {
		t.Errorf("%d links are usable while the wormhole lasts", usable())
	}
	m.Air = nil
	if m.Run(130 * time.Second); usable() != far+1 {
		t.Errorf("%d links are usable after it", usable())
	}
}

func TestALinkThatLostItsTestByChanceIsSoonUsedAgain(t *testing.T) {
	m := nodetest.New(t)
	for i := range 18 {
		m.Link(fmt.Sprint("hub-n", i))
	}
	hub, spoke := m.Host("hub"), m.Host("n0")
	m.Run(5 * time.Second)
	m.Connect(hub, spoke)
	shunned := func() bool {
		return slices.ContainsFunc(hub.Status().Neighbors, func(n link.Status) bool { return !n.Usable })
	}
	m.Air = func(f *nodetest.Frame) { f.Lost = f.Kind() == wire.KindData && f.To == spoke }
	hub.Send(spoke.IPv4(), 100)
	m.Until(time.Second, "the link is shunned", shunned)
	m.Air = nil
	m.Until(10*time.Second, "the link is back", func() bool { return !shunned() })
	m.Connect(hub, spoke)
}
