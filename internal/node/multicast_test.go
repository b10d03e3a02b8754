package node_test

import (
	"bytes"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"castor/internal/base/ippkt"
	"castor/internal/base/tally"
	"castor/internal/link"
	"castor/internal/node"
	"castor/internal/node/nodetest"
	"castor/internal/wire"
)

var (
	team4, team6 = netip.MustParseAddr("239.1.2.3"), netip.MustParseAddr("ff1e::123")
	allHosts     = netip.MustParseAddr("224.0.0.1")
)

// team is a source "s" and the members of its group.
type team struct {
	*nodetest.Mesh
	t       *testing.T
	group   netip.Addr
	source  *nodetest.Host
	members []*nodetest.Host
}

// newTeam returns once the members have joined, before anything was sent.
func newTeam(t *testing.T, m *nodetest.Mesh, group netip.Addr, members ...string) *team {
	tm := &team{Mesh: m, t: t, group: group, source: m.Host("s")}
	for _, name := range members {
		tm.members = append(tm.members, m.Host(name))
		m.Host(name).Join(group)
	}
	m.Run(3 * time.Second)
	return tm
}

func (tm *team) send(count, size int, gap time.Duration) (packets [][]byte) {
	for range count {
		packets = append(packets, tm.source.Send(tm.group, size))
		tm.Run(gap)
	}
	return packets
}

// mustDeliver fails unless each member gets each of some new packets exactly once.
func (tm *team) mustDeliver(count, size int, gap time.Duration) {
	tm.t.Helper()
	packets := tm.send(count, size, gap)
	tm.Run(3 * time.Second)
	for _, h := range tm.members {
		if i := slices.IndexFunc(packets, func(p []byte) bool { return h.Copies(p) != 1 }); i >= 0 {
			tm.t.Fatalf("%s got packet %d of %d %d times", h.Name, i+1, count, h.Copies(packets[i]))
		}
	}
}

func (tm *team) roster() []string {
	for _, g := range tm.source.Status().Groups {
		if g.Group == tm.group {
			return g.Members
		}
	}
	return nil
}

// bytesTo counts from now on the bytes of data frames that reach a host.
func (tm *team) bytesTo(name string) *int {
	var count int
	tm.Air = func(f *nodetest.Frame) {
		if f.To.Name == name && f.Kind() == wire.KindData {
			count += len(f.Bytes)
		}
	}
	return &count
}

func TestMembersGetEachPacketOnceAndOthersNone(t *testing.T) {
	for _, group := range []netip.Addr{team4, team6} {
		tm := newTeam(t, nodetest.New(t, "s-a-b-c-d", "b-e-f", "a-g", "c-h"), group, "b", "d", "f", "g", "h")
		tm.mustDeliver(50, 100, 20*ms)
		tm.mustDeliver(200, node.MTU, 0)
		for _, name := range []string{"s", "a", "c", "e"} {
			if got := len(tm.Host(name).Received); got > 0 {
				t.Errorf("%s is no member, and got %d packets", name, got)
			}
		}
	}
}

func TestASharedLinkCarriesOneBodyAndOneFrameOfACKs(t *testing.T) {
	tm := newTeam(t, nodetest.New(t, "s-a-b-c", "b-d", "b-e-f", "b-g"), team4, "c", "d", "f", "g")
	tm.mustDeliver(5, 100, 200*ms)
	var data, acks int
	tm.Air = func(f *nodetest.Frame) {
		if bytes.Contains(f.Bytes, []byte("plaintext")) {
			t.Fatal("a packet is in the clear")
		}
		if f.From.Name == "s" && f.Kind() == wire.KindData {
			data += len(f.Bytes)
		} else if f.To.Name == "s" && f.Kind() == wire.KindControl && wire.Message(f.Bytes[wire.UnicastHeaderSize:]).Type() == wire.TypeACK {
			acks++
		}
	}
	const count, size = 20, 900
	tm.mustDeliver(count, size, 20*ms)
	if data >= 2*count*size || acks > count+4 {
		t.Errorf("%d packets of %d bytes took %d bytes, and %d frames of ACKs", count, size, data, acks)
	}
}

func TestAJoinIsServedWithinASecondAndGetsNoOldPackets(t *testing.T) {
	tm := newTeam(t, nodetest.New(t, "s-a-b-c-d"), team4)
	earlier := tm.send(600, 100, 100*ms)
	d := tm.Host("d")
	d.Join(team4)
	later := tm.send(10, 100, 100*ms)
	if slices.ContainsFunc(later, func(p []byte) bool { return d.Copies(p) != 1 }) || d.Copies(earlier[len(earlier)-7]) > 0 {
		t.Errorf("got %d packets, of %d sent since the join", len(d.Received), len(later))
	}
}

func TestAGroupWithoutMembersCostsAFewQueries(t *testing.T) {
	tm := newTeam(t, nodetest.New(t, "s-a-b"), team4)
	tm.send(3000, 1000, 100*ms)
	if c := tm.source.Status().Counters; c.PKTsUnicast > 0 || c.Floods > 7 || c.Floods == 0 {
		t.Errorf("five minutes took %d unicasts and %d floods", c.PKTsUnicast, c.Floods)
	}
	if tm.Run(6 * time.Minute); len(tm.source.Status().Groups) > 0 {
		t.Error("an idle group is kept")
	}
}

func TestTrafficTowardAMemberEndsWhenItGoesAndTheKeyChanges(t *testing.T) {
	for name, c := range map[string]struct {
		depart func(*nodetest.Host)
		within time.Duration
	}{
		"leaves":                      {func(h *nodetest.Host) { h.Leave(team4) }, time.Second},
		"dies":                        {(*nodetest.Host).Stop, 30 * time.Second},
		"restarts, and does not join": {(*nodetest.Host).Start, 10 * time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			m := nodetest.New(t, "s-m-b-c", "m-d")
			var key wire.GroupKeyID
			turnRogue(m.Host("m")).onCopy(func(_ *wire.PKT, body []byte) bool {
				if header, _, _ := wire.ParseBody(body); header.Counter > 0 {
					key = header.Key
				}
				return false
			})
			tm := newTeam(t, m, team4, "d", "c")
			tm.mustDeliver(10, 100, 100*ms)
			before := key
			c.depart(m.Host("c"))
			tm.members = tm.members[:1]
			tm.send(int(c.within/(100*ms)), 100, 100*ms)
			toward := tm.bytesTo("b")
			tm.mustDeliver(30, 100, 100*ms)
			if *toward > 0 || key == before || !slices.Equal(tm.roster(), []string{"d"}) {
				t.Errorf("%d bytes went its way, the key went from %x to %x, and the members are %v", *toward, before, key, tm.roster())
			}
		})
	}
}

func TestMembersAreFoundAgain(t *testing.T) {
	for name, upset := range map[string]func(*team){
		"the source restarts": func(tm *team) { tm.source.Start() },
		"a member restarts": func(tm *team) {
			tm.Host("c").Start()
			tm.Host("c").Join(team4)
			tm.send(8, 100, 250*ms)
		},
		"a member leaves and joins at once": func(tm *team) {
			tm.Host("c").Leave(team4)
			tm.Air = func(f *nodetest.Frame) { f.Extra = 40 * ms }
			tm.send(3, 100, 100*ms)
			tm.Host("c").Join(team4)
		},
		"a partition heals": func(tm *team) {
			tm.Cut("a-b")
			tm.send(160, 100, 250*ms)
			tm.Link("a-b")
		},
		"keys and sessions are renewed": func(tm *team) { tm.mustDeliver(100, 100, 5*time.Second) },
		"all is forgotten":              func(tm *team) { tm.Run(20 * time.Minute) },
	} {
		t.Run(name, func(t *testing.T) {
			tm := newTeam(t, nodetest.New(t, "s-a-b-c", "a-d"), team4, "c", "d")
			tm.mustDeliver(10, 100, 100*ms)
			upset(tm)
			tm.mustDeliver(40, 100, 250*ms)
		})
	}
}

func TestASourceSpecificJoinHearsOnlyItsSources(t *testing.T) {
	tm := newTeam(t, nodetest.New(t, "s-a-b", "o-a"), team4)
	b, other := tm.Host("b"), tm.Host("o")
	filter := func(change ippkt.Change, h *nodetest.Host) {
		b.Report(ippkt.Record{Change: change, Group: team4, Sources: []netip.Addr{h.IPv4()}})
	}
	heard := func() (fromSource, fromOther int) {
		first, second := tm.source.Send(team4, 100), other.Send(team4, 100)
		tm.Run(3 * time.Second)
		return b.Copies(first), b.Copies(second)
	}
	filter(ippkt.Allow, tm.source)
	if s, o := heard(); s != 1 || o != 0 {
		t.Errorf("got %d from the source that it named, and %d from the other", s, o)
	}
	filter(ippkt.Allow, other)
	filter(ippkt.Block, tm.source)
	tm.Run(2 * time.Second) // every source heeds a report, until its next packet is refused
	if s, o := heard(); s != 0 || o != 1 || len(tm.roster()) > 0 {
		t.Errorf("after the swap it got %d and %d, and the first sends to %v", s, o, tm.roster())
	}
}

func TestMembersBehindABlackholeAreServedByADetour(t *testing.T) {
	m := nodetest.New(t, "s-a-m-c-d", "c-e", "a-f")
	r := turnRogue(m.Host("m"))
	tm := newTeam(t, m, team4, "d", "e", "f")
	tm.mustDeliver(10, 100, 100*ms)
	m.Link("a-x-y-c")
	m.Air = func(f *nodetest.Frame) { f.Lost = f.To == r.Host && f.Kind() == wire.KindData }
	tm.mustDeliver(200, 100, 50*ms)
	if hop := m.Host("a").NextHop(m.Host("d")); hop != "x" {
		t.Errorf("the next hop is %s", hop)
	}
}

func TestRoutesGraftOntoEachOther(t *testing.T) {
	// Alone, x and y each have a way of four hops. Together they need five links, not eight.
	m := nodetest.New(t, "s-a-b-c-x", "s-d-e-f-y")
	tm := newTeam(t, m, team4, "x", "y")
	tm.mustDeliver(4, 100, 250*ms)
	m.Link("x-y")
	tm.mustDeliver(300, 100, 250*ms)
	if toX, toY := tm.source.NextHop(m.Host("x")), tm.source.NextHop(m.Host("y")); toX != toY {
		t.Errorf("the routes part at the source, to %s and %s", toX, toY)
	}
}

func setRates(h *nodetest.Host, unicast, broadcast link.BitRate) {
	h.Config.Driver.Rate = func(_ wire.Port, to wire.MAC) link.BitRate {
		if to == wire.BroadcastMAC {
			return broadcast
		}
		return unicast
	}
	h.Start()
}

func TestABranchIsBroadcastOnlyWhereThatSavesAirtime(t *testing.T) {
	for name, c := range map[string]struct {
		unicast, broadcast link.BitRate
		deaf               bool
		want               string
	}{
		"equal rates":              {11, 11, false, "broadcasts"},
		"slow broadcasts":          {54, 1, false, "unicasts"},
		"a cable":                  {0, 0, false, "unicasts"},
		"broadcasts that get lost": {11, 11, true, "unicasts"},
	} {
		t.Run(name, func(t *testing.T) {
			m := nodetest.New(t, "s-a", "s-b", "s-c")
			setRates(m.Host("s"), c.unicast, c.broadcast)
			tm := newTeam(t, m, team4, "a", "b", "c")
			tm.mustDeliver(5, 100, 100*ms)
			const count, size = 100, 500
			frames, retransmissions := map[string]int{}, tm.source.Status().Counters.Retransmissions
			m.Air = func(f *nodetest.Frame) {
				if kind := map[bool]string{true: "unicasts", false: "broadcasts"}[f.Kind() == wire.KindData]; len(f.Bytes) > size {
					frames[kind]++
					f.Lost = c.deaf && kind == "broadcasts"
				}
			}
			tm.mustDeliver(count, size, 100*ms)
			all := frames["unicasts"] + frames["broadcasts"]
			if more := tm.source.Status().Counters.Retransmissions - retransmissions; frames[c.want] < all*3/4 || more > 0 {
				t.Errorf("want %s and no retransmission, got %v and %d", c.want, frames, more)
			}
		})
	}
}

func TestALargeGroupIsFloodedWithinTheAllowanceAndCopiedBeyondIt(t *testing.T) {
	m := nodetest.New(t, "s-a-b-c-d", "b-o")
	m.Host("s").Config.Policy.Groups.FloodFrom = 3
	m.Host("s").Start()
	tm := newTeam(t, m, team4, "a", "c", "d")
	tm.mustDeliver(3, 100, time.Second)
	before := tm.source.Status().Counters
	tm.mustDeliver(30, 100, time.Second)
	slow := tm.source.Status().Counters
	tm.mustDeliver(200, 100, 10*ms)
	fast := tm.source.Status().Counters.GroupFloods - slow.GroupFloods
	if slow.GroupFloods-before.GroupFloods != 30 || slow.PKTsUnicast != before.PKTsUnicast || fast < 30 || fast > 40 || len(m.Host("o").Received) > 0 {
		t.Errorf("slowly: %+v after %+v; of 200 in 2 s, %d were flooded", slow, before, fast)
	}
	tm.Run(time.Minute)
	tm.mustDeliver(3, 100, time.Second)
	m.Host("d").Start()
	m.Host("d").Join(team4)
	tm.send(3, 100, time.Second)
	tm.mustDeliver(3, 100, time.Second)
	m.Host("d").Stop()
	if tm.send(100, 100, time.Second); !slices.Equal(tm.roster(), []string{"a", "c"}) {
		t.Errorf("after a death the members are %v", tm.roster())
	}
}

func TestSlowBroadcastsTakeALargerGroupToPay(t *testing.T) {
	for unicast, want := range map[link.BitRate]bool{1: true, 54: false} {
		m, names := nodetest.New(t), strings.Fields("a b c d e f g h i j")
		for _, name := range names {
			m.Link("s-" + name)
		}
		setRates(m.Host("s"), unicast, 1)
		tm := newTeam(t, m, team4, names...)
		tm.mustDeliver(5, 100, time.Second)
		if floods := tm.source.Status().Counters.GroupFloods; floods > 0 != want {
			t.Errorf("%d floods with unicasts at %v Mbit/s", floods, unicast)
		}
	}
}

func TestManySendersInALargeGroupLeaveTheRelaysRoom(t *testing.T) {
	m, names := nodetest.New(t, "s-a-b-z"), []string{"z", "s"}
	for i := range 9 {
		names = append(names, fmt.Sprint("p", i))
		m.Link(names[len(names)-1] + "-a")
	}
	for _, name := range names {
		m.Host(name).Config.Policy.Groups.FloodFrom = 3
		m.Host(name).Start()
	}
	tm := newTeam(t, m, team4, names...)
	var packets [][]byte
	for range 60 {
		for _, h := range tm.members[1:] {
			packets = append(packets, h.Send(team4, 100))
			m.Run(100 * ms)
		}
	}
	m.Run(5 * time.Second)
	// The first go while a hundred sessions are being made.
	if lost := slices.DeleteFunc(packets[300:], func(p []byte) bool { return m.Host("z").Copies(p) == 1 }); len(lost) > 0 {
		t.Errorf("%d of 300 were lost", len(lost))
	}
}

func TestBroadcastsReachEveryNodeAtTheStatedRate(t *testing.T) {
	m := nodetest.New(t, "s-a-b-c", "a-d-b")
	tm := newTeam(t, m, allHosts)
	tm.members = m.Hosts()[1:]
	for _, addr := range []string{"10.77.255.255", "255.255.255.255", "224.0.0.251", "ff02::1", "ff02::fb"} {
		tm.group = netip.MustParseAddr(addr)
		tm.mustDeliver(20, 400, 500*ms)
	}
	m.Run(time.Minute)
	c := m.Host("c")
	c.Received = nil
	tm.send(1000, 100, 10*ms)
	// The burst, and then two a second. Lookups have their own allowance.
	if m.Run(time.Second); len(c.Received) < 50 || len(c.Received) > 52 || tm.source.Drops(tally.BroadcastLimit) < 900 {
		t.Errorf("%d of 1000 in 10 s arrived", len(c.Received))
	}
	m.Connect(tm.source, c)
}

func TestGroupTablesKeepTheirBounds(t *testing.T) {
	tm := newTeam(t, nodetest.New(t, "s-a"), team4, "a")
	tm.mustDeliver(3, 100, 100*ms)
	a := tm.Host("a")
	for i := range 2560 {
		other := netip.MustParseAddr(fmt.Sprintf("239.9.%d.%d", i>>8, i&255))
		tm.source.Join(other)
		a.Report(ippkt.Record{Change: ippkt.Allow, Group: netip.MustParseAddr("232.0.0.1"), Sources: []netip.Addr{other}})
		tm.source.Send(other, 100)
		tm.source.Send(other, 100)
		if tm.Run(ms); i%64 == 0 {
			checkBounds(t, tm.source, a)
		}
	}
	if !slices.Equal(tm.roster(), []string{"a"}) || tm.source.Drops(tally.TableFull) == 0 || a.Drops(tally.TableFull) == 0 {
		t.Errorf("the members are %v, or no bound was reached", tm.roster())
	}
	tm.mustDeliver(3, 100, 100*ms)
}
