package udplink

import (
	"errors"
	"math"
	"math/rand/v2"
	"net/netip"
	"testing"
	"time"

	"castor/internal/link"
)

func everything(datagram) bool { return true }

// perDay returns the megabytes that a stretch of the log would come to, with IPv4's headers.
func perDay(log []datagram, stretch time.Duration) float64 {
	total := 0
	for _, d := range log {
		total += len(d.bytes) + 28
	}
	return float64(total) / 1e6 * float64(24*time.Hour) / float64(stretch)
}

func TestAnIdleLinkIsCheapAndKeepsANATOpen(t *testing.T) {
	n, hub, laptop := linked(t)
	if !laptop.reaches(hub) {
		t.Fatal("the link carries nothing")
	}
	n.run(5 * time.Minute)
	n.log = nil
	n.run(time.Hour)
	cost, last := perDay(n.log, time.Hour), n.log[0].due
	t.Logf("%.2f MB a day, both directions together", cost)
	if cost > 2 {
		t.Errorf("an idle link costs %.2f MB a day", cost)
	}
	for _, d := range n.log {
		if d.from.Addr() != laptop.addr {
			continue
		}
		if gap := d.due.Sub(last); gap > idleBeacon {
			t.Fatalf("the dialer was silent for %v", gap)
		}
		last = d.due
	}
	if status := laptop.node.Status(n.now); !status.Neighbors[0].Usable || status.Counters.LinkHandshakes != 1 || !hub.reaches(laptop) {
		t.Errorf("the link has not lasted: %+v", status.Neighbors)
	}
}

func TestAnOutageIsNoticedCheapAndOvercome(t *testing.T) {
	n, hub, laptop := linked(t)
	n.run(time.Minute)
	n.lose = everything
	n.run(idleSilence + deadPings*pingGap)
	if laptop.mustBe(NoAnswer); len(hub.links()) > 0 || len(laptop.node.Status(n.now).Neighbors) > 0 {
		t.Fatalf("the link has outlived its far end: %+v", hub.links())
	}
	n.run(time.Minute)
	n.log = nil
	n.run(time.Hour)
	if cost := perDay(n.log, time.Hour); cost > 1 {
		t.Errorf("dialling in vain costs %.2f MB a day", cost)
	}
	n.lose = nil
	n.run(maxDialGap + time.Second)
	laptop.mustBe(Up)
}

func TestALinkOutlivesLossAndALongRoundTrip(t *testing.T) {
	n, random := newInternet(t), rand.New(rand.NewPCG(1, 2))
	n.delay, n.lose = 700*time.Millisecond, func(datagram) bool { return random.IntN(20) == 0 }
	hub := n.listener("2001:db8::1")
	laptop := n.dialer("2001:db8:1::1", hub)
	n.run(2 * time.Minute)
	laptop.mustBe(Up)
	up := 0
	for range 600 {
		if n.run(time.Second); laptop.links()[0].State == Up {
			up++
		}
	}
	if up < 570 {
		t.Errorf("the link was up for %d s of 600", up)
	}
}

func TestTheCostFollowsTheRoundTripUnlessItIsStated(t *testing.T) {
	n, hub, laptop := linked(t)
	mustCost := func(want time.Duration) {
		t.Helper()
		n.run(time.Second)
		for _, h := range n.hosts {
			if got := h.node.Status(n.now).Neighbors[0].Cost; got < want*15/16 || got > want*17/16 { // the wire rounds it
				t.Errorf("%s counts %v, want %v", h.addr, got, want)
			}
		}
	}
	mustCost(2 * time.Millisecond)
	for _, stated := range []time.Duration{300 * time.Microsecond, link.Backup} {
		laptop.SetPeers(n.now, []Peer{{Address{hub.addr.String(), listenPort}, stated}})
		mustCost(stated)
	}
	if handshakes := hub.node.Status(n.now).Counters.LinkHandshakes; handshakes != 1 {
		t.Errorf("%d link handshakes", handshakes)
	}
}

func TestTheMTUFollowsThePathWithinTheCoresBounds(t *testing.T) {
	n, hub, laptop := linked(t)
	for pathMTU, want := range map[int]int{1400: 1400 - 28 - Overhead, 68: link.MinMTU, 65536: link.MaxMTU} {
		hub.pathMTU, laptop.pathMTU = pathMTU, pathMTU
		n.run(mtuPeriod + time.Second)
		// A link uses more than Ethernet's MTU only once it has had large frames to send.
		stated, used := hub.tunnels[0].mtu, hub.node.Status(n.now).Neighbors[0].MTU
		if stated != want || used != min(want, link.EthernetMTU) || !laptop.reaches(hub) {
			t.Errorf("a path of %d gives a port of %d and a link of %d, want %d", pathMTU, stated, used, want)
		}
	}
}

func TestANameKeepsItsAddressesWhileDNSFails(t *testing.T) {
	n := newInternet(t)
	hub, laptop := n.listener("192.0.2.1"), n.add("198.51.100.1", ours)
	laptop.SetPeers(n.now, []Peer{{Address: Address{"hub", listenPort}}})
	n.run(time.Minute)
	if laptop.mustBe(Connecting); len(laptop.lookups) != 1 {
		t.Errorf("%d lookups are under way at once", len(laptop.lookups))
	}
	laptop.Resolved(n.now, "hub", nil, errors.ErrUnsupported)
	laptop.mustBe(Unresolved)
	laptop.Resolved(n.now, "hub", []netip.Addr{netip.MustParseAddr("2001:db8::bad"), netip.AddrFrom16(hub.addr.As16())}, nil)
	n.run(time.Second)
	laptop.mustBe(Up)

	hub.Listen(n.now, 0, 0)
	n.run(time.Minute)
	laptop.Resolved(n.now, "hub", nil, errors.ErrUnsupported)
	hub.Listen(n.now, listenPort, 0)
	n.run(maxDialGap + time.Second)
	laptop.mustBe(Up)
}

func TestATunnelEndsBeforeACounterRepeats(t *testing.T) {
	n, hub, laptop := linked(t)
	old := laptop.peers[0].tunnel
	old.sent = math.MaxUint32 - 2
	n.run(time.Minute)
	if old.sent != math.MaxUint32 || laptop.peers[0].tunnel == old || !laptop.reaches(hub) {
		t.Errorf("the old counter is at %d, and the links are %+v", old.sent, laptop.links())
	}
}

func TestNoFrameAllocates(t *testing.T) {
	_, hub, laptop := linked(t)
	sender, receiver := laptop.peers[0].tunnel, hub.tunnels[0]
	buffer, frame := make([]byte, maxDatagram), make([]byte, 1400)
	if allocations := testing.AllocsPerRun(100, func() {
		if _, _, err := receiver.open(hub.frame[:0], sender.seal(buffer[:0], contentUnicast, frame)); err != nil {
			t.Fatal(err)
		}
	}); allocations > 0 {
		t.Errorf("%v allocations", allocations)
	}
}

func TestADialerLeavesAPortThatGetsNoAnswer(t *testing.T) {
	n := newInternet(t)
	n.lose = func(d datagram) bool { return d.from.Port() == firstDialPort }
	laptop := n.dialer("198.51.100.1", n.listener("192.0.2.1"))
	n.run(newPortAfter + maxDialGap)
	laptop.mustBe(Up)

	// It keeps one that another peer answers.
	laptop.SetPeers(n.now, []Peer{{Address: Address{"192.0.2.1", listenPort}}, {Address: Address{"192.0.2.2", listenPort}}})
	if n.run(time.Hour); laptop.dialPorts != 2 {
		t.Errorf("it has had %d ports", laptop.dialPorts)
	}
}
