package udplink

import (
	"net/netip"
	"testing"
	"time"

	"castor/internal/wire"
)

func TestATunnelLeadsToOneMember(t *testing.T) {
	n, hub, _ := linked(t)
	first := hub.tunnels[0]
	hub.SetNeighbor(n.now, first.port, first.member, true)
	if n.run(0); hub.tunnels[0] != first {
		t.Fatal("a second handshake with its member has closed the tunnel")
	}
	hub.SetNeighbor(n.now, first.port, netip.MustParseAddr("fd00::1"), true)
	if n.run(0); len(hub.links()) > 0 || len(hub.node.Status(n.now).Neighbors) > 0 {
		t.Errorf("with two members, the hub has %+v", hub.links())
	}
}

func TestATunnelWithoutAMemberIsClosed(t *testing.T) {
	n := newInternet(t)
	formerMember := ours
	formerMember.Key, formerMember.Mesh.Authority = theirs.Key, theirs.Mesh.Authority // it has only the admission key
	hub, former := n.listener("192.0.2.1"), n.add("198.51.100.1", formerMember)
	former.SetPeers(n.now, []Peer{{Address: Address{"192.0.2.1", listenPort}}})
	n.run(refusedAfter + time.Second)
	former.mustBe(Refused)
	first := hub.tunnels[0]
	if n.run(vacancyLimit); first == nil || hub.tunnels[0] == first {
		t.Error("the tunnel has stayed")
	}
	former.mustBe(Refused)
}

func TestATunnelPassesFewLinkHandshakes(t *testing.T) {
	n, hub, laptop := linked(t)
	before := hub.node.Status(n.now).Counters.FramesReceived
	for range 1000 {
		laptop.Frame(FirstPort, wire.AppendFrameHeader(nil, wire.MAC{}, wire.MAC{}, wire.KindOpen, 0))
	}
	n.run(n.delay)
	if got := hub.node.Status(n.now).Counters.FramesReceived - before; got == 0 || got > uint64(tunnelOpenRate.Burst)+1 || !laptop.reaches(hub) {
		t.Errorf("the core got %d frames", got)
	}
}
