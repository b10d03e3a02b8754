package udplink

import (
	"bytes"
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"castor/internal/host/udpsock"
)

func TestNoRecordingOrAlteredDatagramIsAnswered(t *testing.T) {
	n, hub, laptop := linked(t)
	recorded, remote := slices.Clone(n.log), hub.links()[0].Remote
	for _, d := range recorded {
		answers := n.answersTo(hub, d.bytes)
		for i := range d.bytes {
			altered := bytes.Clone(d.bytes)
			altered[i] ^= 0x80
			answers += n.answersTo(hub, altered) + n.answersTo(hub, d.bytes[:i])
		}
		if answers > 0 {
			t.Fatalf("%x, or what was made of it, got %d answers", d.bytes, answers)
		}
	}
	if links := hub.links(); len(links) != 1 || links[0].Remote != remote || len(hub.listener.pending) > 0 || !laptop.reaches(hub) {
		t.Errorf("the hub has %+v", links)
	}

	restarted := n.listener("192.0.2.2")
	restarted.listener.answered = hub.Answered()
	if n.answersTo(restarted, recorded[0].bytes) != 0 {
		t.Error("a restart has made the recording good")
	}
}

func TestAnInitiationThatNeverArrivedGetsOneAnswerOfItsOwnSize(t *testing.T) {
	n := newInternet(t)
	hub := n.listener("192.0.2.1")
	n.lose = everything
	n.dialer("198.51.100.1", hub)
	n.run(0)
	stolen := n.log[0].bytes
	if first, second := n.answersTo(hub, stolen), n.answersTo(hub, stolen); first != 1 || second != 0 || len(n.log[1].bytes) > len(stolen) {
		t.Errorf("%d answers, and then %d", first, second)
	}
	n.run(time.Minute)
	if slices.ContainsFunc(n.log[2:], func(d datagram) bool { return d.from.Addr() == hub.addr }) || len(hub.links())+len(hub.listener.pending) > 0 {
		t.Error("the hub has sent or kept more")
	}
}

func TestAnotherMeshGetsNoAnswer(t *testing.T) {
	n := newInternet(t)
	hub, outsider := n.listener("192.0.2.1"), n.add("198.51.100.1", theirs)
	outsider.SetPeers(n.now, []Peer{{Address: Address{"192.0.2.1", listenPort}}})
	n.run(time.Minute)
	if outsider.mustBe(NoAnswer); len(n.log) == 0 || hub.drops.Unauthentic != uint64(len(n.log)) {
		t.Errorf("of %d datagrams, the hub has dropped %d", len(n.log), hub.drops.Unauthentic)
	}
}

func TestOnlyTheNewestDatagramMovesALink(t *testing.T) {
	n, hub, laptop := linked(t)
	n.lose = everything
	n.log = nil
	laptop.send(laptop.peers[0].tunnel, contentPing, nil)
	withheld := n.log[0].bytes
	n.lose, laptop.addr = nil, netip.MustParseAddr("198.51.100.2")
	if !laptop.reaches(hub) || n.answersTo(hub, withheld) > 0 || hub.links()[0].Remote.Addr() != laptop.addr {
		t.Errorf("the hub has %+v", hub.links())
	}
}

func TestOneSiteCannotKeepAnotherFromAFullListener(t *testing.T) {
	n := newInternet(t)
	hub := n.listener("2001:db8::1")
	for i := range MaxAccepted + 4 {
		n.dialer(fmt.Sprintf("2001:db8:bad::%x", i+1), hub)
	}
	n.run(time.Minute)
	if len(hub.links()) != MaxAccepted || hub.drops.OverLimit == 0 {
		t.Fatalf("the hub has %d links", len(hub.links()))
	}
	if !slices.ContainsFunc(n.hosts[1:], func(h *host) bool { return h.links()[0].State == Refused }) {
		t.Error("no dialer knows that it is refused")
	}
	honest := n.dialer("2001:db8:1::1", hub)
	n.run(time.Minute)
	if honest.mustBe(Up); len(hub.links()) != MaxAccepted || !honest.reaches(hub) {
		t.Errorf("the hub has %d links", len(hub.links()))
	}
}

func TestNewTunnelsWithoutANeighbourDisplaceNoLink(t *testing.T) {
	n := newInternet(t)
	hub := n.listener("2001:db8::1")
	household := []*host{n.dialer("2001:db8:1::1", hub), n.dialer("2001:db8:1::2", hub)}
	n.run(time.Second)
	for site := range 2 * MaxAccepted {
		i, err := hub.handshaker.initiate(1, 1)
		if err != nil {
			t.Fatal(err)
		}
		c, _ := hub.handshaker.respond(i.datagram, hub.newIndex())
		hub.accept(n.now, c, udpsock.Path{Remote: netip.MustParseAddrPort(fmt.Sprintf("[2001:db8:bad:%x::1]:666", site)), Local: hub.addr})
	}
	links := hub.links()
	for _, h := range household {
		if !slices.ContainsFunc(links, func(l Link) bool { return l.Remote.Addr() == h.addr }) || len(links) != MaxAccepted {
			t.Errorf("the hub has %d links, and should have one to %v", len(links), h.addr)
		}
	}
}

func TestAMembersFloodOfHandshakesIsBounded(t *testing.T) {
	n := newInternet(t)
	hub := n.listener("192.0.2.1")
	answers := 0
	for range 500 {
		i, err := hub.handshaker.initiate(1, 1)
		if err != nil {
			t.Fatal(err)
		}
		answers += n.answersTo(hub, i.datagram)
		n.run(time.Millisecond)
	}
	if answers < siteAnswerRate.Burst || answers > siteAnswerRate.Burst+3 {
		t.Errorf("%d answers in half a second", answers)
	}
}

func TestAnsweredKeepsTheNewest(t *testing.T) {
	answered := Answered("a file of an odd length")
	tagged := func(i int) []byte { return fmt.Appendf(nil, "%020d", i) }
	for i := range MaxAnswered + 1 {
		answered.add(tagged(i))
	}
	if len(answered) != MaxAnswered*markSize || answered.has(tagged(0)) || !answered.has(tagged(1)) || !answered.has(tagged(MaxAnswered)) {
		t.Errorf("%d bytes are kept", len(answered))
	}
}

// FuzzDatagram gives its input to a listener as a stranger's datagram, under a member's tag, and sealed by a member.
func FuzzDatagram(f *testing.F) {
	n, hub, laptop := linked(f)
	for _, d := range n.log[:4] {
		f.Add(d.bytes)
	}
	f.Add([]byte{byte(contentBroadcast), 1, 1, 0, 4})
	f.Fuzz(func(t *testing.T, input []byte) {
		n.log = nil
		hub.Intercept(input)
		// A seed comes from another process, and so is a handshake that this listener has not seen.
		if n.answersTo(hub, input) > 0 && !hub.handshaker.tagged(input) {
			t.Errorf("%x was answered", input)
		}
		n.answersTo(hub, hub.handshaker.tag(hub.handshaker.keyring.Mesh, bytes.Clone(input)))
		if tunnel := laptop.peers[0].tunnel; tunnel != nil && len(input) > 0 && len(input) <= maxDatagram-Overhead {
			laptop.send(tunnel, content(input[0]), input[1:])
		}
		n.run(100 * time.Millisecond)
	})
}
