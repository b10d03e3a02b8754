package lan

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"castor/internal/base/ippkt"
	"castor/internal/base/mono"
	"castor/internal/node/nodetest"
	"castor/internal/wire"
)

var talk, mdns = netip.MustParseAddr("239.2.3.1"), netip.MustParseAddr("224.0.0.251")

func TestMulticastArrivesOnce(t *testing.T) {
	s := newSite(t, "a-b-c", "b-d")
	shared, own := s.lan("a", "d"), s.lan("c")
	ann, amy, bob := shared.join("ann"), shared.join("amy"), own.join("bob")
	nodes := []receiver{s.Host("a"), s.Host("b"), s.Host("c"), s.Host("d")}
	for _, p := range []*phone{ann, amy, bob} {
		p.listen(talk)
	}
	for _, n := range s.Hosts() {
		n.Join(talk)
	}
	s.Run(2 * time.Second)
	for _, group := range []netip.Addr{talk, mdns, netip.MustParseAddr("255.255.255.255")} {
		s.arrives(3*time.Second, "from the shared LAN", ann.send(group), append(nodes, amy, bob)...)
		s.arrives(3*time.Second, "to the shared LAN", bob.send(group), append(nodes, amy, ann)...)
		for _, n := range s.Hosts() {
			s.arrives(3*time.Second, "from "+n.Name, n.Send(group, 100), ann, amy, bob)
		}
	}
	for _, group := range []netip.Addr{talk, mdns} {
		s.arrives(3*time.Second, "of the full size", ann.write(nodetest.Packet(ann.addr, group, 0, MTU)), append(nodes, amy, bob)...)
	}
	linkLocal := ann.sendFrom(netip.MustParseAddr("fe80::a"), netip.MustParseAddr("ff02::fb"))
	s.arrives(time.Second, "from a link-local address", linkLocal, append(nodes, amy, bob)...)
}

func TestMembershipsFollowMovesRestartsAndLeaves(t *testing.T) {
	s := newSite(t, "a-b-c")
	first, second := s.lan("a"), s.lan("c")
	ann, source := first.join("ann"), s.Host("b")
	talks := func() []byte { return source.Send(talk, 100) }
	ann.listen(talk)
	s.reconnects(2*time.Second, "at first", talks, ann)
	ann.moveTo(second)
	ann.send(s.plan.Router4)
	s.reconnects(time.Second, "after a move", talks, ann)
	s.Host("c").Start()
	second.attach("c")
	s.reconnects(3*time.Second, "after a restart", talks, ann)

	ann.groups = nil
	ann.report(ippkt.ToInclude, talk)
	s.Run(leaveTime + helloPeriod)
	s.isLost("a packet after it has left", talks(), ann)
	if groups := source.Status().Groups; len(groups[0].Members) > 0 {
		t.Errorf("the source still sends to %v", groups[0].Members)
	}
}

func TestASourceSpecificJoinNamesAHost(t *testing.T) {
	s := newSite(t, "a-b")
	ann := s.lan("a").join("ann")
	s.Host("b").Report(ippkt.Record{Change: ippkt.Allow, Group: talk, Sources: []netip.Addr{ann.addr}})
	s.arrives(2*time.Second, "its packet", ann.send(talk), s.Host("b"))
}

func TestHostsThatCannotHearEachOtherAreRelayed(t *testing.T) {
	s := newSite(t, "a-b")
	l := s.lan("a")
	s.servers["a"].port.Isolated = true
	ann, bob := l.join("ann"), l.join("bob")
	bob.listen(talk)
	s.Run(ms)
	for _, dst := range []netip.Addr{bob.addr, talk, mdns} {
		packet := ann.send(dst)
		s.Run(ms)
		// The rig's LAN is not isolated, so a group's packet also comes directly.
		if want := map[bool]int{false: 1, true: 2}[dst.IsMulticast()]; bob.Copies(packet) != want || ann.Copies(packet) > 0 {
			t.Errorf("a packet to %v came %d times, and %d times back", dst, bob.Copies(packet), ann.Copies(packet))
		}
	}
}

func TestOneNodeServesASharedLAN(t *testing.T) {
	for how, limit := range map[string]time.Duration{"stops": 2 * time.Second, "dies": 7 * time.Second, "is cut off": 25 * time.Second} {
		t.Run(how, func(t *testing.T) {
			s := newSite(t, "a-c-b")
			l := s.lan("a")
			ann := l.join("ann")
			ann.listen(talk)
			l.attach("b")
			s.Run(3 * time.Second)
			a, b := s.servers["a"], s.servers["b"]
			if !a.port.Serving() || b.port.Serving() {
				t.Fatal("the later node does not stand by")
			}
			s.arrives(time.Second, "before", s.Host("c").Send(ann.addr, 100), ann)
			switch how {
			case "stops":
				a.do(func(now mono.Time) { a.server.Close(now) })
			case "dies":
				a.Stop()
			default:
				s.Cut("a-c")
			}
			s.reconnects(limit, "after", func() []byte { return s.Host("c").Send(ann.addr, 100) }, ann)
			if s.Run(time.Second); a.Node != nil && a.port.Serving() {
				t.Error("both serve")
			}
		})
	}
}

func TestARecordedOrForgedHelloSilencesNoNode(t *testing.T) {
	s := newSite(t, "a-b", "c")
	elsewhere, l := s.lan("a"), s.lan("c") // a has a neighbour, and so would beat c
	port := s.servers["c"].port
	for range 8 {
		recorded := elsewhere.hellos[len(elsewhere.hellos)-1]
		l.carry(recorded.Header, recorded.payload)
		forged := mark{port.id, s.Now.Sub(port.born)}.append(mark{1, time.Duration(s.Now)}.append([]byte{helloVersion, byte(serving | connected), 1}))
		l.carry(Header{wire.BroadcastMAC, wire.MAC{6}, helloType}, append(forged, make([]byte, helloTagSize)...))
		if s.Run(time.Second); !port.Serving() {
			t.Fatal("the node stands by")
		}
	}
}

// To the nodes, a host that is on two LANs and carries their hellos across has made them one.
func TestHellosThatAHostCarriesSilenceNoAccessPoint(t *testing.T) {
	s := newSite(t, "a-b")
	l := s.lan("a")
	l.accessPoint = true
	l.attach("b")
	if s.Run(3 * time.Second); !s.servers["b"].port.Serving() {
		t.Error("the access point stands by")
	}
	if slices.ContainsFunc(l.hellos, func(f frame) bool { return f.From == s.Host("b").MAC }) {
		t.Error("the access point sends hellos")
	}
}
