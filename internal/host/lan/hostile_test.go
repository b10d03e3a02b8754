package lan

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/insomniacslk/dhcp/dhcpv4"
	"github.com/mdlayher/arp"
	"github.com/mdlayher/ethernet"

	"castor/internal/base/ippkt"
	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/node/nodetest"
	"castor/internal/resolve/hosts"
	"castor/internal/wire"
)

func TestAHostCannotUseAnothersAddress(t *testing.T) {
	s := newSite(t, "a-b-c")
	// With a shared secret a node may have an address among the hosts', and a has not heard of this one.
	inPool := s.Host("quiet")
	inPool.Enroll(s.Authority, netip.MustParseAddr("10.77.200.9"))
	inPool.Start()
	s.Link("c-quiet")
	near := s.lan("a")
	amy, bob, eve := near.join("amy"), s.lan("c").join("bob"), near.join("eve")
	target := s.Host("b")
	for whose, addr := range map[string]netip.Addr{
		"a neighbour's": amy.addr, "a distant host's": bob.addr, "its node's": s.Host("a").IPv4(), "a node's": s.Host("c").IPv4(),
		"an unheard node's": inPool.IPv4(), "the router's": s.plan.Router4, "a foreign one": netip.MustParseAddr("192.0.2.1"),
	} {
		for range 3 {
			s.isLost("a packet from "+whose, eve.sendFrom(addr, target.IPv4()), target)
			s.isLost("a broadcast from "+whose, eve.sendFrom(addr, mdns), target, s.Host("a"))
		}
	}
	s.isLost("a packet from a node's IPv6 address", eve.sendFrom(s.Host("c").Certificate().IPv6, target.Certificate().IPv6), target)
	s.arrives(2*time.Second, "to the distant host", amy.send(bob.addr), bob)
	s.arrives(3*time.Second, "to the unheard node", amy.send(inPool.IPv4()), inPool)
}

func TestACopyOfAHostsMACAddressLosesToTheOriginal(t *testing.T) {
	for _, gap := range []time.Duration{5 * ms, 100 * ms, time.Second} {
		s := newSite(t, "a-b-c")
		ann, far, b := s.lan("a").join("ann"), s.lan("c"), s.Host("b")
		s.Run(5 * time.Second)
		s.arrives(time.Second, "before", b.Send(ann.addr, 100), ann)
		clone := &phone{site: s, mac: ann.mac, addr: ann.addr}
		clone.moveTo(far)
		var forged, genuine [][]byte
		for next, end := s.Now, s.Now.Add(2*time.Minute); s.Now < end; s.Run(gap) {
			if packet := clone.send(b.IPv4()); s.Now >= next {
				next, forged, genuine = s.Now.Add(200*ms), append(forged, packet), append(genuine, b.Send(ann.addr, 100))
			}
		}
		s.Run(time.Second)
		share := func(packets [][]byte, to receiver) int {
			return 100 * len(slices.DeleteFunc(slices.Clone(packets), func(p []byte) bool { return to.Copies(p) == 0 })) / len(packets)
		}
		got, stolen, posed := share(genuine, ann), share(genuine, clone), share(forged, b)
		t.Logf("a frame each %v: the original gets %d%%, the copy %d%%, and %d%% of the copy's arrive", gap, got, stolen, posed)
		if got < 85 || stolen > 10 || posed > 10 || s.Host("c").Reported(tally.HostClone) == 0 || s.Host("a").Reported(tally.HostClone) > 0 {
			t.Error("the copy has prevailed, or was not reported at its own node")
		}
	}
}

func TestANodeThatHasMissedAClaimLearnsItBeforeAThiefCanSend(t *testing.T) {
	s := newSite(t, "a-b-c")
	bob := s.lan("c").join("bob")
	s.Run(10 * time.Second)
	s.loseFloods("c")
	s.Host("a").Start()
	eve := s.lan("a").newPhone()
	s.Run(2 * time.Second)
	if s.Air = nil; len(s.Host("a").Status().Hosts) > 0 {
		t.Fatal("a knows the host")
	}
	for range 3 {
		s.isLost("the thief's packet", eve.sendFrom(bob.addr, s.Host("b").IPv4()), s.Host("b"))
	}
	s.arrives(time.Second, "to the owner", s.Host("b").Send(bob.addr, 100), bob)
}

func TestAHostsNameDisplacesNoNodes(t *testing.T) {
	s := newSite(t, "a-b-c-d")
	l := s.lan("a")
	for _, name := range []string{"a", "b", "d", "late"} {
		l.join(name)
	}
	s.Link("d-late")
	s.Run(35 * time.Second)
	for _, name := range []string{"a", "b", "d", "late"} {
		for _, at := range []string{"a", "c"} {
			if got := s.identify(at, name); !slices.Contains(got, s.Host(name).IPv4()) {
				t.Errorf("at %s, %s is %v", at, name, got)
			}
		}
	}
}

func TestNoHostGetsTheNameOfAProxy(t *testing.T) {
	s := newSite(t, "a-b")
	eve := s.lan("a").join("WPAD")
	if got := append(s.identify("a", "wpad"), s.identify("b", "wpad-0001")...); !slices.Equal(got, []netip.Addr{eve.addr}) {
		t.Errorf("wpad and wpad-0001 are %v", got)
	}
	if got := s.identify("b", "wpad"); len(got) > 0 {
		t.Errorf("wpad is %v", got)
	}
}

func TestAHostLeavesOthersRoomToWaitForASearch(t *testing.T) {
	s := newSite(t, "a-b-c")
	l := s.lan("a")
	ann, eve := l.join("ann"), l.join("eve")
	for i := range 1024 {
		eve.send(netip.AddrFrom4([4]byte{10, 77, 20, byte(1 + i%8)}))
	}
	s.Run(ms)
	s.arrives(3*time.Second, "another host's first packet", ann.send(s.Host("c").IPv4()), s.Host("c"))
}

func TestAHostKeepsNoSearchGoingOnItsNodesBudget(t *testing.T) {
	s := newSite(t, "a-b")
	eve, a, nobody := s.lan("a").join("eve"), s.Host("a"), netip.MustParseAddr("10.77.200.1")
	lookupsIn := func(duration time.Duration) uint64 {
		before := a.Status().Counters.Lookups
		for end := s.Now.Add(duration); s.Now < end; s.Run(500 * ms) {
			eve.send(nobody)
		}
		return a.Status().Counters.Lookups - before
	}
	a.Send(nobody, 100)
	lookupsIn(5 * time.Second) // the node's own packet has expired by then
	// The hosts' retries get three lookups at once, and then one in 4 s.
	if lookups := lookupsIn(40 * time.Second); lookups == 0 || lookups > 3+10 {
		t.Errorf("%d lookups in 40 s", lookups)
	}
}

func TestAHostsBroadcastsAreBoundedOnItsOwnNodeToo(t *testing.T) {
	s := newSite(t, "a-b")
	l, a := s.lan("a"), s.Host("a")
	s.servers["a"].port.Isolated = true
	ann, eve := l.join("ann"), l.join("eve")
	var sent [][]byte
	for range 500 {
		sent = append(sent, eve.send(mdns))
	}
	s.Run(ms)
	repeated, delivered := 0, 0
	for _, packet := range sent {
		repeated += (ann.Copies(packet) - 1) * len(packet) // one comes directly, as the rig's LAN is not isolated
		delivered += a.Copies(packet) * len(packet)
	}
	if burst := 16384; repeated == 0 || repeated > burst || delivered != repeated {
		t.Errorf("the node has repeated %d bytes, and taken %d", repeated, delivered)
	}
	s.arrives(time.Second, "another host's broadcast", ann.send(mdns), a)
}

func TestAHostThatSendsToALargeGroupLeavesTheNodeItsBroadcasts(t *testing.T) {
	s := newSite(t, "a-hub")
	for n := range 10 {
		s.Link(fmt.Sprint("hub-n", n))
		s.Host(fmt.Sprint("n", n)).Join(talk)
	}
	eve, a, member := s.lan("a").join("eve"), s.Host("a"), s.Host("n0")
	for range 400 {
		eve.send(talk)
		s.Run(50 * ms)
	}
	if a.Status().Counters.GroupFloods == 0 {
		t.Fatal("the group is not flooded")
	}
	last := eve.send(talk)
	s.Run(ms)
	for _, packet := range [][]byte{a.Send(mdns, 100), a.Send(mdns, 100), a.Send(mdns, 100), last} {
		s.arrives(3*time.Second, "the node's broadcast, or the host's packet", packet, member)
	}
}

func TestNoHostOrMemberConfiguresAnotherLAN(t *testing.T) {
	s := newSite(t, "a-b")
	eve, bob := s.lan("a").join("eve"), s.lan("b").join("bob")
	advertise := func(src netip.Addr) []byte {
		return ippkt.Build(src, netip.IPv6LinkLocalAllNodes(), ippkt.ICMPv6, 255, []byte{0: 134, 15: 0})
	}
	offer := func(src netip.Addr) []byte {
		return ippkt.BuildUDP(netip.AddrPortFrom(src, dhcpServerPort), netip.AddrPortFrom(bob.addr, dhcpClientPort), []byte("offer"))
	}
	for _, packet := range [][]byte{advertise(netip.MustParseAddr("fe80::e")), offer(eve.addr)} {
		s.isLost("a host's packet", eve.write(packet), bob, s.Host("b"))
	}
	for _, packet := range [][]byte{advertise(s.Host("a").Certificate().IPv6), offer(s.Host("a").IPv4())} {
		s.Host("a").Write(packet)
		s.isLost("a member's packet", packet, bob)
	}
}

// A host that scans, makes up MAC addresses, joins groups, sends to groups and broadcasts, all as fast as it likes.
func TestAHostUsesUpNothing(t *testing.T) {
	s := newSite(t, "a-b-c-d", "c-e")
	near, far := s.lan("a"), s.lan("d")
	ann, bob, eve := near.join("ann"), far.join("bob"), near.join("eve")
	a, round := s.Host("a"), 0
	attack := func(duration time.Duration) {
		for end := s.Now.Add(duration); s.Now < end; s.Run(50 * ms) {
			round++
			high, low := byte(round>>8), byte(round)
			minted := &phone{site: s, lan: near, mac: wire.MAC{10, 0, 0, 0, high, low}, addr: netip.AddrFrom4([4]byte{10, 77, 140 + high, low})}
			minted.sendARP(arp.OperationRequest, minted.addr, s.plan.Router4)
			eve.send(netip.AddrFrom4([4]byte{10, 77, 20 + high, low}))
			eve.report(ippkt.ToExclude, netip.AddrFrom4([4]byte{239, 1, high, low}))
			eve.report(ippkt.ToInclude, netip.AddrFrom4([4]byte{239, 1, high, low}))
			eve.send(netip.AddrFrom4([4]byte{239, 9, high, low}))
			eve.send(mdns)
			eve.frames, a.Received = nil, nil
		}
	}
	attack(time.Minute)
	before := a.Status().Counters
	attack(time.Minute)
	after := a.Status().Counters
	// Relays allow a node 40 to 60 floods a minute for routing, and 120 for broadcasts.
	bulk := after.GroupFloods - before.GroupFloods
	if floods := after.Floods - before.Floods - bulk; floods > 40 || bulk > 70 {
		t.Errorf("in a minute the host has caused %d floods, and %d for broadcasts", floods, bulk)
	}
	for _, table := range a.Node.Usage() {
		if full := table.Used == table.Limit; full != (table.Name == "served_hosts") && table.Name != "search_packets" {
			t.Errorf("%s holds %d of %d", table.Name, table.Used, table.Limit)
		}
	}

	s.arrives(time.Second, "the node's first packet", a.Send(s.Host("e").IPv4(), 100), s.Host("e"))
	s.arrives(time.Second, "the node's broadcast", a.Send(mdns, 100), s.Host("e"))
	s.arrives(2*time.Second, "another host's first packet", ann.send(s.Host("c").IPv4()), s.Host("c"))
	s.arrives(2*time.Second, "another host's broadcast", ann.send(mdns), bob)
	ann.listen(talk)
	s.reconnects(4*time.Second, "another host's group", func() []byte { return bob.send(talk) }, ann)
	attack(time.Second)
	bob.moveTo(near)
	bob.send(s.plan.Router4)
	s.reconnects(2*time.Second, "to a host that moves there", func() []byte { return s.Host("e").Send(bob.addr, 100) }, bob)
}

func TestServingIsAGrantOfAnOfflineAuthority(t *testing.T) {
	s := newSite(t, "granted-b-plain")
	for _, h := range s.Hosts() {
		claims := h.Certificate().Claims
		claims.Offline, claims.Hosts = true, h.Name == "granted"
		h.Config.Credentials = must(s.Authority.Enroll(h.Config.Credentials.Key, claims))
		h.Start()
	}
	s.Run(time.Second)
	b, plain := s.Host("b"), s.Host("plain")
	if _, err := NewServer(s.Now, plain.Node); !errors.Is(err, hosts.ErrNoGrant) {
		t.Errorf("without the grant, NewServer says %v", err)
	}
	ann := s.lan("granted").join("ann")

	// That node ignores its own certificate. The others do not.
	plain.Certificate().Hosts = true
	l := s.lan("plain")
	eve, clone := l.join("eve"), &phone{site: s, lan: l, mac: ann.mac, addr: ann.addr}
	for _, p := range []*phone{eve, clone} {
		s.isLost("its host's packet", p.send(b.IPv4()), b)
		s.isLost("its host's broadcast", p.send(mdns), b)
	}
	s.arrives(time.Second, "to the granted node's host", b.Send(ann.addr, 100), ann)
	if known := b.Status().Hosts; len(known) != 1 || b.Drops(tally.WrongAddress) == 0 {
		t.Errorf("b knows %v, and has refused %d packets", known, b.Drops(tally.WrongAddress))
	}

	revocation := s.Authority.Revoke(s.Host("granted").Certificate().Key)
	if err := b.Node.Revoke(s.Now, revocation); err != nil {
		t.Fatal(err)
	}
	if s.Run(3 * time.Second); len(b.Status().Hosts) > 0 {
		t.Error("a revoked node's host is still known")
	}
}

func TestARevocationRemovesAllThatAMemberHasClaimed(t *testing.T) {
	s := newSite(t, "a-b-rogue")
	for _, h := range s.Hosts() {
		claims := h.Certificate().Claims
		claims.Offline, claims.Hosts = true, true
		h.Config.Credentials = must(s.Authority.Enroll(h.Config.Credentials.Key, claims))
		h.Start()
	}
	s.Run(time.Second)
	a, b, rogue, far := s.Host("a"), s.Host("b"), s.Host("rogue").Certificate(), s.lan("rogue")
	ann, eve := s.lan("a").join("ann"), far.join("eve")
	s.Run(5 * time.Second)

	// The member names another's host, which then goes back to its node, and disowns a host of its own.
	(&phone{site: s, lan: far, mac: ann.mac}).dhcp(dhcpv4.MessageTypeRequest, ann.addr, "planted")
	s.Run(5 * time.Second)
	b.Node.Hosts().HandleMisplaced(s.Now, rogue, wire.Target{Addr: eve.addr}.Append(nil))
	planted, disowned := wire.Target{Name: "planted"}, wire.Target{Name: "eve"}
	if known := b.Node.Hosts(); !a.Node.Hosts().Holder(planted).Local() || known.Holder(planted).Server().Name != "a" || known.Holder(disowned).Server() != nil {
		t.Fatal("the claims are not in place")
	}

	if err := b.Node.Revoke(s.Now, s.Authority.Revoke(rogue.Key)); err != nil {
		t.Fatal(err)
	}
	s.Run(3 * time.Second)
	for _, n := range []*nodetest.Host{a, b} {
		for _, target := range []wire.Target{planted, disowned, {Addr: eve.addr}} {
			if n.Node.Hosts().Holder(target) != nil {
				t.Errorf("%s still has the claim of %v", n.Name, target)
			}
		}
	}
	s.arrives(time.Second, "to the host, at its own address", b.Send(ann.addr, 100), ann)
}

func TestOverTwoThousandHosts(t *testing.T) {
	const nodes, each = 8, 260
	s := newSite(t, "hub")
	var all []*phone
	for n := range nodes {
		s.Link(fmt.Sprint("hub-n", n))
		l := s.lan(fmt.Sprint("n", n))
		for range each {
			p := l.newPhone()
			p.lease(fmt.Sprint("phone-", s.phones))
			all = append(all, p)
			s.Run(100 * ms)
		}
	}
	// A few have been given one address before their nodes had heard of each other's. Those take another.
	s.Run(time.Minute)
	for _, p := range all {
		if p.frames = nil; p.dhcp(dhcpv4.MessageTypeRequest, p.addr, "").MessageType() == dhcpv4.MessageTypeNak {
			p.lease("")
		}
	}
	s.Run(10 * time.Second)
	hub := s.Host("hub")
	if known := len(hub.Status().Hosts); known != len(all) {
		t.Errorf("a node knows %d hosts of %d", known, len(all))
	}
	var sent [][]byte
	for i, p := range all {
		sent = append(sent, all[(i+each)%len(all)].send(p.addr))
		s.Run(5 * ms)
	}
	s.Run(4 * time.Second)
	for i, p := range all {
		if p.Copies(sent[i]) != 1 {
			t.Fatalf("host %d got its packet %d times", i, p.Copies(sent[i]))
		}
	}
}

// FuzzFrame gives a server a frame of any type, and then the same as a packet from the mesh.
func FuzzFrame(f *testing.F) {
	s := newSite(f, "a")
	l := s.lan("a")
	ann, n := l.join("ann"), s.servers["a"]
	discover := must(dhcpv4.NewDiscovery(ann.mac[:])).ToBytes()
	f.Add(uint16(ethernet.EtherTypeIPv4), ippkt.BuildUDP(netip.AddrPortFrom(ann.addr, 68), netip.AddrPortFrom(s.plan.Router4, 67), discover))
	f.Add(uint16(ethernet.EtherTypeIPv4), ippkt.BuildUDP(netip.AddrPortFrom(ann.addr, 68), netip.AddrPortFrom(s.plan.Router4, 53), nil))
	f.Add(uint16(ethernet.EtherTypeIPv4), nodetest.Packet(ann.addr, talk, 1, 60))
	f.Add(uint16(ethernet.EtherTypeIPv6), ippkt.Build(netip.IPv6Unspecified(), s.ipv6(1), ippkt.ICMPv6, 255, append([]byte{0: 135, 7: 0}, s.ipv6(1).AsSlice()...)))
	for _, seen := range append(ann.frames, l.hellos[0]) {
		f.Add(uint16(seen.Type), seen.payload)
	}
	n.port.Send = func(h Header, _ []byte) {
		if h.From != s.plan.RouterMAC && h.Type != helloType {
			panic(fmt.Sprint("a frame from ", h.From))
		}
	}
	f.Fuzz(func(t *testing.T, kind uint16, payload []byte) {
		s.Now = s.Now.Add(100 * ms)
		n.Received = nil
		n.do(func(now mono.Time) {
			n.server.Handle(now, n.port, Header{s.plan.RouterMAC, ann.mac, ethernet.EtherType(kind)}, slices.Clone(payload))
			if _, _, ok := ippkt.Addresses(payload); ok {
				n.server.Unicast(n.Node.Hosts().Arrive(now, ann.mac), payload)
				n.server.Multicast(payload)
			}
		})
		for _, packet := range n.Received {
			if src, _, _ := ippkt.Addresses(packet); !s.plan.ForHosts(src) && !src.IsLinkLocalUnicast() {
				t.Errorf("the node got a packet from %v", src)
			}
		}
	})
}
