//go:build tshark

package wireshark_test

import (
	"bytes"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"castor/internal/base/mono"
	"castor/internal/node"
	"castor/internal/node/nodetest"
	"castor/internal/survey"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// meshFrames returns all that is sent while a mesh forms and carries each kind of traffic.
func meshFrames(t *testing.T) (frames [][]byte) {
	t.Helper()
	m := nodetest.New(t)
	m.Configure = func(h *nodetest.Host) {
		if h.Name == "dave" {
			h.MTU = 600
		}
	}
	m.Air = func(f *nodetest.Frame) { frames = append(frames, bytes.Clone(f.Bytes)) }
	m.Link("alice-bob-carol")
	m.Link("bob-dave")
	alice, carol, dave, group := m.Host("alice"), m.Host("carol"), m.Host("dave"), netip.MustParseAddr("239.1.2.3")
	m.Run(time.Second)
	m.Connect(alice, carol)
	m.Connect(alice, dave)
	carol.Join(group)
	dave.Join(group)
	for range 10 {
		alice.Send(dave.IPv4(), 1200)
		alice.Send(group, 200)
		m.Run(100 * time.Millisecond)
	}
	alice.Send(netip.MustParseAddr("255.255.255.255"), 100)
	alice.Do(func(now mono.Time, n *node.Node) {
		must(t, n.Survey(now, func(survey.Result) {}))
		must(t, n.Trace(now, "carol", func(survey.Trace) {}))
	})
	m.Run(8 * time.Second)
	return frames
}

// expectFrame holds what tshark shows of a frame against what package wire reads, and returns the frame's messages.
func expectFrame(t *testing.T, frame []byte, p packet) []byte {
	t.Helper()
	f, err := wire.ParseFrame(frame)
	must(t, err)
	want := fmt.Sprintf(".kind=%d .frame_length=%d ", f.Kind, len(f.Bytes)-wire.EthernetSize)
	var messages []byte
	switch f.Kind {
	case wire.KindTagged, wire.KindSigned:
		b, err := wire.ParseBroadcast(f)
		must(t, err)
		messages, want = b.Messages, want+fmt.Sprintf(".station=%x .counter=%d .mtu=%d .mesh_tag=%x", b.Station, b.Counter, b.MTU, b.MeshTag)
	case wire.KindData, wire.KindControl:
		u, err := wire.ParseUnicast(f)
		must(t, err)
		messages, want = u.Messages, want+fmt.Sprintf(".index=%d .counter=%d .tag=%x", u.Index, u.Counter, u.Tag)
	default:
		h, err := wire.ParseHandshake(f)
		must(t, err)
		want += fmt.Sprintf(".handshake.initiator=%x .handshake.echo=%d .noise=%x .mesh_tag=%x", h.ID.Initiator, h.ID.Echo, h.Noise, h.MeshTag)
	}
	p.expect(t, p.get("info"), want)
	return messages
}

// expectMessage does that for one of a frame's messages.
func expectMessage(t *testing.T, m wire.Message, p packet) {
	t.Helper()
	want := map[string]string{"castor.message": strconv.Itoa(int(m.Type()))}
	if m.Type() == wire.TypePKT || m.Type() == wire.TypeSignedPKT {
		var pkt wire.PKT
		must(t, pkt.Parse(m))
		want["castor.seq"], want["castor.pkt.id"], want["castor.payload"] = fmt.Sprint(pkt.Seq), fmt.Sprintf("%x", pkt.ID), fmt.Sprint(pkt.Payload[0])
	}
	for field, value := range want {
		if !slices.Contains(p[field], value) {
			t.Errorf("%s: %s is %v, and lacks %s", p.get("info"), field, p[field], value)
		}
	}
}

func TestAMeshIsReadToTheLastByte(t *testing.T) {
	t.Parallel()
	c := captureOf(meshFrames(t)...)
	var summary strings.Builder
	for i, p := range c.dissect(t) {
		p.expect(t, p.get("info"), "_ws.expert.message= .unread=")
		for messages := expectFrame(t, c.frames[i], p); len(messages) > 0; {
			m, rest, err := wire.NextMessage(messages)
			must(t, err)
			expectMessage(t, m, p)
			messages = rest
		}
		fmt.Fprintln(&summary, p.get("info"))
	}
	for _, want := range []string{
		"Broadcast beacon\n", "Signed PKT flood to everyone by alice lookup address 10.77.0.4", "by carol init", "by alice response",
		" hidden", "Control ACK flow", "completes Short PKT", "query 239.1.2.3", "by dave report 239.1.2.3", "Bundle of", " keyed copy", "by alice broadcast",
		"Call to a survey by alice", "Call to trace flow", "Finding #0 report", "Tally", "Echo",
	} {
		if !strings.Contains(summary.String(), want) {
			t.Errorf("no frame shows %q", want)
		}
	}
}

func TestEveryClaimOfACertificateIsShown(t *testing.T) {
	t.Parallel()
	m := nodetest.New(t, "a")
	certificate, err := m.Authority.Issue(identity.Claims{
		Key: m.Host("a").Certificate().Key, Name: "gateway", IPv4: netip.MustParsePrefix("10.77.1.2/16"), Expires: 21000, Offline: true, Hosts: true,
		Subnets: []netip.Prefix{netip.MustParsePrefix("192.168.1.0/24"), netip.MustParsePrefix("2001:db8::/32")},
	})
	must(t, err)
	answer := wire.Present{Certificate: certificate.Bytes()}
	enclosure, _ := wire.Enclosure(nil).With(answer.AppendFinding(nil))
	c := captureOf(inFrame(answer.Append(nil)), inFrame(wire.Present{Certificate: enclosure}.Append(nil)))
	fields := fmt.Sprintf(".certificate.key=%x .certificate.field=1,2,3,3,4,5,6 .certificate.name=gateway .certificate.ipv4=10.77.1.2 ", certificate.Key[:]) +
		".certificate.prefix_length=16 .certificate.subnet.ipv4=192.168.1.0 .certificate.subnet.ipv6=2001:db8:: .certificate.subnet.prefix_length=24,32 " +
		".certificate.last_day=21000 _ws.expert.message="
	packets := c.dissect(t)
	shown{"Data Present by gateway", fields}.check(t, "answer", packets[0])
	shown{"Data Present enclosing present by gateway", fields}.check(t, "enclosed answer", packets[1])
	const label = "Certificate: name gateway address 10.77.1.2/16 subnet 192.168.1.0/24 subnet 2001:db8::/32 last day 2027-07-01 offline authority may serve hosts\n"
	if tree := tshark(t, c.file(), "-n", "-V", "-r", "input.pcap"); !bytes.Contains(tree, []byte(label)) {
		t.Errorf("want %q in:\n%s", label, tree)
	}
}

func TestARevocationOfAnIDIsShown(t *testing.T) {
	t.Parallel()
	revocation := nodetest.New(t).Authority.Expel(identity.ID{0xd0})
	p := captureOf(inFrame(wire.AppendRevocation(nil, revocation))).dissect(t)[0]
	shown{"Data Revocation of an ID", fmt.Sprintf(".revocation.id=d000*15 .signature=%x", revocation[33:])}.check(t, "revocation", p)
}

func TestFragmentsAreReassembledInAnyOrderAndOnASecondPass(t *testing.T) {
	t.Parallel()
	whole := wire.AppendNeed(nil, wire.Ref{Flow: wire.FlowID{0xf1}, Seq: 7})
	piece := func(id uint16, index int) []byte {
		data := whole[10*index : min(10*index+10, len(whole))]
		return inFrame(wire.Fragment{ID: id, Index: uint8(index), Total: uint16(len(whole)), Offset: uint16(10 * index), Data: data}.Append(nil))
	}
	fromAnother := piece(1, 1)
	fromAnother[wire.EthernetSize-3]++
	c := captureOf(piece(1, 2), piece(1, 0), piece(1, 0), piece(2, 1), fromAnother, piece(1, 1))
	for _, options := range [][]string{nil, {"-2"}} {
		packets := c.dissect(t, options...)
		for _, p := range packets[:5] {
			p.expect(t, "before the last piece", ".message=6")
		}
		shown{"Data Fragment 1 of message 1 completes Need flow f1000000 #7", ".message=6,4 .seq=7"}.check(t, "the last piece", packets[5])
	}
}
