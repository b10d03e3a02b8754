package node_test

import (
	"bytes"
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"golang.org/x/crypto/chacha20poly1305"

	"castor/internal/base/ippkt"
	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/link"
	"castor/internal/node/nodetest"
	"castor/internal/wire"
)

// onCopy intercepts the copies of groups' packets. The body lies in the message.
func (r *rogue) onCopy(intercept func(p *wire.PKT, body []byte) bool) {
	r.onPKT(func(_ mono.Time, _ *link.Neighbor, p *wire.PKT) bool {
		_, body, ok := wire.SplitCopy(p.Payload)
		return ok && intercept(p, body)
	})
}

// rogueTeam returns a group that is served through "m", which is a member too.
func rogueTeam(t *testing.T, members ...string) (*team, *rogue) {
	m := nodetest.New(t, "s-m-b-x", "b-y")
	r := turnRogue(m.Host("m"))
	tm := newTeam(t, m, team4, members...)
	tm.mustDeliver(5, 100, 100*ms)
	return tm, r
}

func (tm *team) flowTo(name string) (id wire.FlowID) {
	for _, f := range tm.source.Status().Flows {
		if f.Destination == name {
			id = f.ID
		}
	}
	return id
}

// The Xcastor thesis's ACK-originator attack (section 4.3.4).
func TestOneMembersACKCannotPassForAnothers(t *testing.T) {
	tm, r := rogueTeam(t, "m", "x", "y")
	toY, dropped := tm.flowTo("y"), []wire.Ref{}
	r.onCopy(func(p *wire.PKT, _ []byte) bool {
		if p.Flow == toY {
			dropped = append(dropped, p.Ref)
		}
		return p.Flow == toY
	})
	drop := r.intercept
	r.intercept = func(now mono.Time, from *link.Neighbor, m wire.Message) bool {
		if acks, err := wire.ParseACKs(m); m.Type() == wire.TypeACK && err == nil && len(dropped) > 0 {
			forged := wire.ACK{Ref: dropped[len(dropped)-1], Secret: acks.At(0).Secret}
			r.links.Send(now, r.links.Find(tm.source.Certificate().ID)[0], forged.Append(nil), nil)
		}
		return drop(now, from, m)
	}
	tm.members = tm.members[:2]
	tm.mustDeliver(20, 100, 100*ms)
	if c := tm.source.Status().Counters; c.Drops[tally.BadACK] == 0 || c.Retransmissions == 0 {
		t.Fatalf("the source refused %d ACKs, and made %d retransmissions", c.Drops[tally.BadACK], c.Retransmissions)
	}
	// It has noticed, and so takes a way around as soon as there is one.
	tm.Link("s-p-q-b")
	tm.Run(3 * time.Second)
	tm.members = append(tm.members, tm.Host("y"))
	tm.mustDeliver(40, 100, 250*ms)
}

// The thesis's reordering attack: a relay swaps the ids, or the tickets, of two members.
func TestSwappedEntriesEarnNoACK(t *testing.T) {
	for name, swap := range map[string]func(a, b *wire.PKT){
		"ids":     func(a, b *wire.PKT) { a.ID, b.ID = b.ID, a.ID },
		"tickets": func(a, b *wire.PKT) { a.Payload, b.Payload = b.Payload, a.Payload },
	} {
		t.Run(name, func(t *testing.T) {
			tm, r := rogueTeam(t, "x", "y")
			var pair []*wire.PKT
			r.onCopy(func(p *wire.PKT, _ []byte) bool {
				var own wire.PKT
				if err := own.Parse(encodePKT(p)); err != nil {
					t.Fatal(err)
				}
				pair = append(pair, &own)
				return true
			})
			packet := tm.source.Send(team4, 100)
			tm.Run(5 * ms)
			swap(pair[0], pair[1])
			heard := r.record()
			r.tell(tm.Host("b"), encodePKT(pair[0]), encodePKT(pair[1]))
			tm.Run(50 * ms)
			refused := tm.Host("b").Drops(tally.BadProof) + tm.Host("x").Drops(tally.NoSession) + tm.Host("y").Drops(tally.NoSession)
			if acked := slices.ContainsFunc(*heard, func(m wire.Message) bool { return m.Type() == wire.TypeACK }); acked || refused != 2 {
				t.Errorf("acknowledged is %v, and %d were refused", acked, refused)
			}
			if tm.Run(3 * time.Second); tm.Host("x").Copies(packet) != 1 || tm.Host("y").Copies(packet) != 1 {
				t.Error("the retransmission did not arrive once")
			}
		})
	}
}

func TestAMemberCannotAlterThePacketOfAnother(t *testing.T) {
	tm, r := rogueTeam(t, "m", "x")
	x, toX := tm.Host("x"), tm.flowTo("x")
	r.onCopy(func(p *wire.PKT, body []byte) bool {
		if p.Flow == toX {
			body[len(body)-1] ^= 1 // what a holder of the key would do to the last letter
		}
		return false
	})
	before := len(x.Received)
	if tm.send(1, 100, 50*ms); len(x.Received) > before || x.Drops(tally.BadPayload) != 1 {
		t.Errorf("%d were delivered, and %d refused", len(x.Received)-before, x.Drops(tally.BadPayload))
	}
}

func TestANodeSpeaksMulticastAsTheProtocolSaysAndTakesOnlyTheSendersOwn(t *testing.T) {
	m, a, r, z := rogueMesh(t, "a-m-z")
	z.Join(team6)
	c, _ := call(t, m, r, z)
	own, stolen, announcer := c.Certificate.IPv6, a.Certificate().IPv6, newCaller(t, c.Credentials, wire.Everyone)
	broadcast := func(packet []byte) wire.Message {
		nonce := bytes.Repeat([]byte{byte(announcer.next)}, 24)
		aead := must(chacha20poly1305.NewX(kdf(c.Mesh.AdmissionKey[:], "mesh broadcast")))
		return announcer.signed(wire.Flood|wire.Bulk, aead.Seal(append([]byte{15}, nonce...), nonce, packet, c.Certificate.ID[:]))
	}
	copyOf := func(packet []byte) wire.Message { return c.copyOf(1, packet) }
	everyone := netip.IPv6LinkLocalAllNodes()
	for name, try := range map[string]struct {
		wrap   func([]byte) wire.Message
		packet []byte
		want   int
	}{
		"a copy":                        {copyOf, nodetest.Packet(own, team6, 1, 100), 1},
		"a broadcast":                   {broadcast, nodetest.Packet(own, everyone, 2, 100), 1},
		"a copy from another's address": {copyOf, nodetest.Packet(stolen, team6, 3, 100), 0},
		"a broadcast from one":          {broadcast, nodetest.Packet(stolen, everyone, 4, 100), 0},
		"a unicast as a copy":           {copyOf, nodetest.Packet(own, z.Certificate().IPv6, 5, 100), 0},
		"a unicast as a broadcast":      {broadcast, nodetest.Packet(own, z.Certificate().IPv6, 6, 100), 0},
		"a group that is not joined":    {copyOf, nodetest.Packet(own, team6.Next(), 7, 100), 0},
		"an MLD report":                 {broadcast, slices.Replace(ippkt.AppendReport(nil, own), 24, 40, everyone.AsSlice()...), 0},
	} {
		r.tell(z, try.wrap(try.packet))
		if m.Run(10 * ms); z.Copies(try.packet) != try.want {
			t.Errorf("%s arrived %d times", name, z.Copies(try.packet))
		}
	}
	for id := range 1280 {
		r.tell(z, c.copyOf(byte(id), nil))
		m.Run(10 * ms)
	}
	checkBounds(t, z)
}

func TestARelayBoundsBroadcastsAndKeepsRoomForModestSenders(t *testing.T) {
	m, a, r, z := rogueMesh(t, "a-b-z", "m-b")
	b := m.Host("b")
	var flooders []*caller
	for i := range 4 {
		flooders = append(flooders, newCaller(t, mint(t, m.Authority, i), wire.Everyone))
	}
	before, modest := transmissions(b), [][]byte{}
	for i := range 1000 {
		r.tell(b, flooders[i%len(flooders)].signed(wire.Flood|wire.Bulk, []byte{byte(wire.PayloadBroadcast)}))
		if m.Run(20 * ms); i%100 == 99 {
			modest = append(modest, a.Send(allHosts, 100))
		}
	}
	m.Run(time.Second)
	// Half the burst, and then four a second.
	if sent := transmissions(b) - before; sent > 64+4*20+uint64(len(modest)) || slices.ContainsFunc(modest, func(p []byte) bool { return z.Copies(p) != 1 }) {
		t.Errorf("%d of 1000 were passed on, or a modest one was not", sent)
	}
}

func TestMadeUpMembersKeepTheBounds(t *testing.T) {
	m := nodetest.New(t, "m-s-x")
	r := turnRogue(m.Host("m"))
	tm := newTeam(t, m, team4, "x")
	tm.mustDeliver(1, 100, 0)
	tm.source.Join(team4)
	tm.Run(10 * time.Second) // nothing is held, so nobody is called
	for i := range 2560 {
		c := newCaller(t, mint(t, m.Authority, i), wire.Everyone)
		r.tell(tm.source, c.signed(wire.Flood, wire.Report{Group: team4, Joined: true}.Append([]byte{byte(wire.PayloadReport)})))
		m.Run(50 * ms)
	}
	if checkBounds(t, tm.source); len(tm.roster()) != 256 {
		t.Fatalf("%d members", len(tm.roster()))
	}
	if tm.mustDeliver(20, 100, time.Second); !slices.Equal(tm.roster(), []string{"x"}) {
		t.Errorf("%d members are left", len(tm.roster()))
	}
}

// bundleOf addresses one PKT to a host, with the last bytes of its payload as the body.
func bundleOf(to *nodetest.Host, pkt wire.Message, bodySize int) wire.Bundle {
	split := len(pkt) - bodySize
	return wire.NewBundle(nil, pkt[split:]).Address(wire.NewStation(to.Certificate().ID, 0)).Add(pkt[:split])
}

func TestABundleHoldsOnlyCopies(t *testing.T) {
	m, _, r, z := rogueMesh(t, "a-m-z")
	z.Join(team6)
	c, _ := call(t, m, r, z)
	shared, unicast := nodetest.Packet(c.Certificate.IPv6, team6, 1, 100), nodetest.Packet(c.Certificate.IPv6, z.Certificate().IPv6, 2, 100)
	r.tell(z, wire.Message(bundleOf(z, c.copyOf(1, shared), wire.BodyHeaderSize+100)), wire.Message(bundleOf(z, c.sealed(wire.PayloadIP, unicast), 100)))
	if m.Run(10 * ms); z.Copies(shared) != 1 || z.Copies(unicast) > 0 || z.Drops(tally.Malformed) != 1 {
		t.Errorf("%d of the copy arrived, and %d of the other", z.Copies(shared), z.Copies(unicast))
	}
}

func TestJoiningAgainDoesNotRepeatWhatWasSent(t *testing.T) {
	m := nodetest.New(t, "m-s")
	r := turnRogue(m.Host("m"))
	tm := newTeam(t, m, team4)
	c, _ := call(t, m, r, tm.source)
	tm.send(50, 1000, 10*ms)
	churn := wire.Report{Group: team4, Joined: true, Age: time.Minute}.Append(wire.Report{Group: team4}.Append(nil))
	for range 100 {
		r.tell(tm.source, c.sealed(wire.PayloadReport, churn))
		tm.Run(35 * ms)
	}
	// The caller acknowledges nothing, so what it is sent piles up.
	for _, table := range tm.source.Node.Usage() {
		if table.Name == "kept_packets" && (table.Used == 0 || table.Used > 50) {
			t.Errorf("%d copies of 50 packets are on their way", table.Used)
		}
	}
}

func TestASlowRelayLosesTheRoutesThatShareIt(t *testing.T) {
	tm := newTeam(t, nodetest.New(t, "s-m-c-x", "c-y", "s-a-b-c"), team4, "x", "y")
	tm.mustDeliver(80, 100, 250*ms)
	slow := tm.source.NextHop(tm.Host("x"))
	tm.Air = func(f *nodetest.Frame) {
		if f.To.Name == slow && f.Kind() == wire.KindData {
			f.Extra = 200 * ms
		}
	}
	tm.send(160, 100, 250*ms)
	through := 0
	for range 1000 {
		if tm.send(1, 100, 250*ms); tm.source.NextHop(tm.Host("x")) == slow {
			through++
		}
	}
	if through > 100 {
		t.Errorf("%d of 1000 went through the slow relay", through)
	}
}

func TestNoFlagMakesALookupCheaperThanAThoroughOne(t *testing.T) {
	cost := func(flags wire.Flags) (sent uint64) {
		m := nodetest.New(t, "m-n0")
		for i := range 10 {
			for j := range i {
				m.Link(fmt.Sprint("n", i, "-n", j))
			}
		}
		r, c := turnRogue(m.Host("m")), newCaller(t, mint(t, m.Authority, 0), wire.Everyone)
		m.Run(5 * time.Second)
		for range 120 {
			r.tell(m.Host("n0"), c.signed(wire.Flood|flags, []byte{byte(wire.PayloadLookup)}))
			m.Run(500 * ms)
		}
		for _, h := range m.Hosts() {
			sent += transmissions(h)
		}
		return sent
	}
	bound := cost(wire.Thorough)
	for _, flags := range []wire.Flags{wire.Bulk, wire.Graft, wire.Bulk | wire.Graft} {
		if sent := cost(flags); sent > bound {
			t.Errorf("flags %#x caused %d transmissions, and thorough ones %d", flags, sent, bound)
		}
	}
}
