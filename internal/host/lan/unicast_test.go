package lan

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/insomniacslk/dhcp/dhcpv4"
	"github.com/mdlayher/arp"
	"github.com/mdlayher/ethernet"

	"castor/internal/base/ippkt"
	"castor/internal/base/tally"
	"castor/internal/node/nodetest"
)

func TestHostsReachEachOtherAndNodes(t *testing.T) {
	s := newSite(t, "a-b-c-d")
	here, there := s.lan("a"), s.lan("d")
	ann, bob := here.join("ann"), there.join("bob")
	s.arrives(time.Second, "host to host", ann.send(bob.addr), bob)
	s.arrives(time.Second, "its answer", bob.send(ann.addr), ann)
	s.arrives(time.Second, "a packet of the full size", ann.write(nodetest.Packet(ann.addr, bob.addr, 0, MTU)), bob)
	for _, n := range s.Hosts() {
		s.arrives(3*time.Second, "host to "+n.Name, ann.send(n.IPv4()), n)
		s.arrives(3*time.Second, n.Name+" to host", n.Send(bob.addr, 100), bob)
	}
	s.reconnects(time.Second, "IPv6 to a node", func() []byte { return bob.sendFrom(s.ipv6(2), s.Host("b").Certificate().IPv6) }, s.Host("b"))
	s.reconnects(time.Second, "IPv6 to a host", func() []byte { return ann.sendFrom(s.ipv6(1), s.ipv6(2)) }, bob)

	for _, dst := range []string{"10.77.200.200", "192.0.2.1"} {
		lost := ann.send(netip.MustParseAddr(dst))
		s.arrives(5*time.Second, "unreachable for "+dst, ippkt.Unreachable(lost), ann)
	}
}

func TestANodeThatComesLaterLooksHostsUp(t *testing.T) {
	s := newSite(t, "a-b")
	ann := s.lan("a").join("ann")
	s.Run(5 * time.Second)
	s.Link("b-late")
	s.Link("b-later")
	s.Run(time.Second)
	if got := s.identify("late", "ann"); !slices.Equal(got, []netip.Addr{ann.addr}) {
		t.Errorf("ann is %v, want %v", got, ann.addr)
	}
	s.Host("later").Start()
	s.Run(time.Second)
	s.arrives(3*time.Second, "a first packet", s.Host("later").Send(ann.addr, 100), ann)
}

func TestAHostMoves(t *testing.T) {
	for name, c := range map[string]struct {
		trouble func(*site)
		limit   time.Duration
	}{
		"plainly":                 {func(*site) {}, time.Second},
		"from a node that died":   {func(s *site) { s.Host("a").Stop() }, time.Second},
		"to a node that is new":   {func(*site) {}, 2 * time.Second},
		"and its floods are lost": {func(s *site) { s.loseFloods("c") }, 2 * time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, "a-b-c", "b-d")
			first, second, far := s.lan("a"), s.lan("c"), s.lan("d")
			ann, bob := first.join("ann"), far.join("bob")
			ann.ipv6 = s.ipv6(1)
			s.reconnects(2*time.Second, "IPv6", func() []byte { return ann.sendFrom(s.ipv6(1), s.Host("b").Certificate().IPv6) }, s.Host("b"))
			s.arrives(time.Second, "before", bob.send(ann.addr), ann)
			s.Connect(s.Host("c"), s.Host("d"))
			s.Run(5 * time.Second)
			if name == "to a node that is new" {
				s.loseFloods("a")
				s.Host("c").Start()
				second = s.lan("c")
			}
			c.trouble(s)
			ann.moveTo(second)
			start := s.Now
			s.reconnects(c.limit, "from it", func() []byte { return ann.send(bob.addr) }, bob)
			s.reconnects(c.limit-s.Now.Sub(start), "to it", func() []byte { return bob.send(ann.addr) }, ann)
			s.Air = nil
			s.reconnects(6*time.Second, "to its IPv6 address, from a node that it has not sent to", func() []byte { return s.Host("b").Send(ann.ipv6, 100) }, ann)
			if ack := ann.dhcp(dhcpv4.MessageTypeRequest, ann.addr, "ann"); ack.MessageType() != dhcpv4.MessageTypeAck {
				t.Errorf("its renewal got a %v", ack.MessageType())
			}
			if got := s.identify("d", "ann"); !slices.Contains(got, ann.addr) {
				t.Errorf("ann is now %v", got)
			}
		})
	}
}

// A phone between two access points may keep changing its mind.
func TestAHostThatGoesBackAndForthIsNoCopy(t *testing.T) {
	s := newSite(t, "a-b-c")
	lans := []*segment{s.lan("a"), s.lan("c")}
	ann, b := lans[0].join("ann"), s.Host("b")
	for move := 1; move <= 12; move++ {
		s.Run(2 * time.Second)
		ann.moveTo(lans[move%2])
		s.reconnects(time.Second, "from it", func() []byte { return ann.send(b.IPv4()) }, b)
		s.reconnects(time.Second, "to it", func() []byte { return b.Send(ann.addr, 100) }, ann)
	}
}

func TestAMoveThatTheOldNodeMissesHeals(t *testing.T) {
	s := newSite(t, "a-b-c")
	first, second := s.lan("a"), s.lan("c")
	ann := first.join("ann")
	s.arrives(time.Second, "before", s.Host("b").Send(ann.addr, 100), ann)
	s.loseFloods("c")
	ann.moveTo(second)
	ann.sendARP(arp.OperationRequest, ann.addr, s.plan.Router4)
	s.Run(3 * time.Second)
	s.Air = nil
	s.reconnects(6*time.Second, "after", func() []byte { return s.Host("b").Send(ann.addr, 100) }, ann)
}

func TestHostsThatSharedALANFindEachOtherAfterAMove(t *testing.T) {
	s := newSite(t, "a-b")
	first, second := s.lan("a"), s.lan("b")
	ann, bob := first.join("ann"), first.join("bob")
	ann.sendARP(arp.OperationRequest, ann.addr, bob.addr)
	if s.Run(ms); ann.toldAtRouter(bob.addr) {
		t.Error("the router has answered for a host that answers by itself")
	}
	ann.moveTo(second)
	ann.frames, bob.frames = nil, nil
	s.reconnects(time.Second, "a frame to the other's MAC address", func() []byte {
		packet := nodetest.Packet(ann.addr, bob.addr, uint32(s.Now), 100)
		second.carry(Header{bob.mac, ann.mac, ethernet.EtherTypeIPv4}, packet)
		return packet
	}, bob)
	if !ann.toldAtRouter(bob.addr) || !bob.toldAtRouter(ann.addr) {
		t.Error("their ARP caches were not both corrected")
	}
}

func TestASilentHostIsFoundAfterARestart(t *testing.T) {
	s := newSite(t, "a-b")
	l := s.lan("a")
	ann := l.join("ann")
	s.Host("a").Start()
	l.attach("a")
	s.Run(time.Second)
	s.reconnects(3*time.Second, "to it", func() []byte { return s.Host("b").Send(ann.addr, 100) }, ann)
}

func TestAClashIsResolvedWhenTwoHalvesMeet(t *testing.T) {
	for _, elder := range []time.Duration{0, 10 * time.Second} {
		s := newSite(t, "a-b", "c-d")
		ann, bob := s.lan("a").newPhone(), s.lan("d").newPhone()
		wanted := netip.MustParseAddr("10.77.130.7")
		bob.addr, ann.addr = wanted, wanted
		bob.dhcp(dhcpv4.MessageTypeRequest, wanted, "phone")
		s.Run(elder)
		ann.dhcp(dhcpv4.MessageTypeRequest, wanted, "phone")
		s.Run(time.Minute)

		s.Link("b-c")
		winner, loser, losersNode := ann, bob, s.Host("d") // of equal age, the lower MAC address wins
		if elder > 0 {
			winner, loser, losersNode = bob, ann, s.Host("a")
		}
		s.Until(35*time.Second, "the clash is found", func() bool { return losersNode.Reported(tally.HostConflict) == 2 })
		s.isLost("the loser's packet", loser.send(s.Host("b").IPv4()), s.Host("b"))
		if reply := loser.dhcp(dhcpv4.MessageTypeRequest, wanted, "phone"); reply.MessageType() != dhcpv4.MessageTypeNak || !loser.toldAtRouter(wanted) {
			t.Fatalf("the loser's renewal got a %v, or no ARP has told it of the clash", reply.MessageType())
		}
		loser.lease("phone")
		s.Run(time.Second)
		s.arrives(2*time.Second, "to the winner", loser.send(wanted), winner)
		s.arrives(2*time.Second, "to the loser", winner.send(loser.addr), loser)
		second := "phone-000" + string('0'+loser.mac[5])
		if got := append(s.identify("b", "phone"), s.identify("c", second)...); !slices.Equal(got, []netip.Addr{wanted, loser.addr}) {
			t.Errorf("phone and %s are %v", second, got)
		}
	}
}

func TestADeclinedAddressIsReplaced(t *testing.T) {
	s := newSite(t, "a-b")
	ann := s.lan("a").join("ann")
	declined := ann.addr
	ann.dhcp(dhcpv4.MessageTypeDecline, declined, "")
	if ann.lease("ann"); ann.addr == declined || !s.plan.ForHosts(ann.addr) {
		t.Errorf("after declining %v it got %v", declined, ann.addr)
	}
	if reply := ann.dhcp(dhcpv4.MessageTypeRequest, netip.MustParseAddr("192.168.1.5"), ""); reply.MessageType() != dhcpv4.MessageTypeNak {
		t.Errorf("a lease of another network got a %v", reply.MessageType())
	}
}

func TestAHostThatHasGoneFreesItsName(t *testing.T) {
	s := newSite(t, "a-b")
	ann := s.lan("a").join("ann")
	s.Run(11 * time.Minute)
	if len(s.Host("b").Status().Hosts) != 1 {
		t.Fatal("a host that only answers probes was forgotten")
	}
	ann.moveTo(&segment{site: s})
	s.Run(11 * time.Minute)
	if left := slices.Concat(s.Host("a").Status().Hosts, s.Host("b").Status().Hosts); len(left) > 0 {
		t.Errorf("%v are left", left)
	}
}

func TestLabel(t *testing.T) {
	for name, want := range map[string]string{"Ann's Phone.local": "anns-phone", "-x_y-": "x-y", "\x1b[2Jé\x00": "2j", "...": ""} {
		if got := label(name); got != want {
			t.Errorf("label(%q) = %q, want %q", name, got, want)
		}
	}
}
