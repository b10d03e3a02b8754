package node_test

import (
	"fmt"
	"testing"
	"time"

	"castor/internal/node/nodetest"
)

// busyNodes has twelve nodes each broadcast 30 packets in 3 s, as Avahi does when it starts. That is thrice the relays' burst.
func busyNodes(t *testing.T) (*nodetest.Mesh, map[*nodetest.Host][][]byte) {
	m := nodetest.New(t, "near-a-b-far")
	sent := map[*nodetest.Host][][]byte{}
	for i := range 12 {
		m.Link(fmt.Sprint("a-n", i))
	}
	m.Run(time.Second)
	for range 30 {
		for _, h := range m.Hosts()[4:] {
			sent[h] = append(sent[h], h.Send(allHosts, 170))
			m.Run(8 * ms)
		}
	}
	return m, sent
}

func TestBroadcastsOfManyBusyNodesShareFloods(t *testing.T) {
	m, sent := busyNodes(t)
	m.Run(2200 * ms)
	for h, packets := range sent {
		for i, packet := range packets {
			if copies := m.Host("far").Copies(packet); copies != 1 {
				t.Fatalf("packet %d of %s came %d times", i, h.Name, copies)
			}
		}
	}
}

func TestAModestNodesBroadcastsDoNotWaitForBusyOnes(t *testing.T) {
	m, _ := busyNodes(t)
	near := m.Host("near")
	near.Send(allHosts, 170)
	near.Send(allHosts, 170)
	if floods := near.Status().Counters.GroupFloods; floods != 2 {
		t.Errorf("two packets went in %d floods at once", floods)
	}
}
