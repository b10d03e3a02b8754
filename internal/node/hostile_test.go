package node_test

import (
	"bytes"
	"net/netip"
	"testing"
	"time"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/link"
	"castor/internal/merkle"
	"castor/internal/node"
	"castor/internal/node/nodetest"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// rogueMesh returns a mesh in which a has reached z, and the host "m" as a rogue.
func rogueMesh(tb testing.TB, paths ...string) (m *nodetest.Mesh, a *nodetest.Host, r *rogue, z *nodetest.Host) {
	tb.Helper()
	m = nodetest.New(tb, paths...)
	a, r, z = m.Host("a"), turnRogue(m.Host("m")), m.Host("z")
	m.Connect(a, z)
	return m, a, r, z
}

func acknowledged(m *nodetest.Mesh, from, to *nodetest.Host) (ok bool) {
	from.Do(func(now mono.Time, n *node.Node) {
		n.Probe(now, to.IPv4().String(), func(result node.ProbeResult) { ok = result.Err == nil })
	})
	m.Run(6 * time.Second)
	return ok
}

func TestARelayCannotAcknowledgeWhatItDropped(t *testing.T) {
	m, a, r, z := rogueMesh(t, "a-m-z")
	heard := r.record()
	if !acknowledged(m, a, z) {
		t.Fatal("no ACK through an honest relay")
	}
	messages := ofType(*heard, wire.TypeACK)
	acks, err := wire.ParseACKs(messages[len(messages)-1])
	if err != nil {
		t.Fatal(err)
	}
	earlier := acks.At(0)
	r.onPKT(func(now mono.Time, from *link.Neighbor, p *wire.PKT) bool {
		for _, guess := range []wire.ACK{earlier, {Ref: p.Ref}, {Ref: p.Ref, Secret: p.ID}, {Ref: p.Ref, Secret: earlier.Secret}} {
			r.links.Send(now, from, guess.Append(nil), nil)
		}
		return true
	})
	if acknowledged(m, a, z) || a.Drops(tally.BadACK) == 0 {
		t.Errorf("the source was fooled, and refused %d ACKs", a.Drops(tally.BadACK))
	}
}

func TestAnOldPayloadUnderANewIDEarnsNoACK(t *testing.T) {
	m, a, r, z := rogueMesh(t, "a-m-z")
	var old []byte
	r.onPKT(func(_ mono.Time, _ *link.Neighbor, p *wire.PKT) bool {
		if old == nil {
			old = bytes.Clone(p.Payload)
		}
		copy(p.Payload, old)
		return false
	})
	if !acknowledged(m, a, z) {
		t.Fatal("no ACK for the true payload")
	}
	if acknowledged(m, a, z) || z.Drops(tally.BadPayload) == 0 {
		t.Errorf("the swap was acknowledged, and %d payloads refused", z.Drops(tally.BadPayload))
	}
}

func TestATamperedTwinThatComesFirstSuppressesNothing(t *testing.T) {
	m, a, r, z := rogueMesh(t, "a-m-d-e-z", "a-b-c-d")
	tampered := 0
	r.onPKT(func(now mono.Time, _ *link.Neighbor, p *wire.PKT) bool {
		tampered++
		p.Payload[len(p.Payload)-1] ^= 1
		r.links.Send(now, r.links.Find(m.Host("d").Certificate().ID)[0], encodePKT(p), nil)
		return false
	})
	before := len(z.Received)
	if lost := m.Stream(a, z, 100, 50*ms); lost > 0 || len(z.Received) != before+100 || tampered == 0 {
		t.Errorf("lost %d and received %d of 100, with %d tampered", lost, len(z.Received)-before, tampered)
	}
}

func TestTwinsAreNoAmplifier(t *testing.T) {
	m, a, r, z := rogueMesh(t, "a-m-b-z")
	b := m.Host("b")
	r.onPKT(func(now mono.Time, _ *link.Neighbor, p *wire.PKT) bool {
		for range 100 {
			p.Payload[len(p.Payload)-1]++
			r.links.Send(now, r.links.Find(b.Certificate().ID)[0], encodePKT(p), nil)
		}
		return true
	})
	before := transmissions(b)
	a.Send(z.IPv4(), 100)
	m.Run(50 * ms)
	if sent := transmissions(b) - before; sent == 0 || sent > 6 {
		t.Errorf("100 variants made %d transmissions", sent)
	}
}

func TestALateReplayIsNeitherForwardedNorAcknowledged(t *testing.T) {
	m := nodetest.New(t, "a-m-b-z")
	a, r, b, z := m.Host("a"), turnRogue(m.Host("m")), m.Host("b"), m.Host("z")
	recording := r.record()
	m.Connect(a, z)
	m.Stream(a, z, 40, 50*ms)
	m.Run(time.Minute)
	sent, received, answers := transmissions(b), len(z.Received), r.record()
	r.tell(b, *recording...)
	m.Run(2 * time.Second)
	for _, answer := range *answers {
		if answer.Type() == wire.TypeACK {
			t.Error("the replay earned an ACK")
		}
	}
	if transmissions(b) != sent || len(z.Received) != received || b.Drops(tally.Replayed) < 40 {
		t.Errorf("%d were forwarded and %d refused", transmissions(b)-sent, b.Drops(tally.Replayed))
	}
}

func TestACKsOverheardOffThePathWinNoTraffic(t *testing.T) {
	m, a, r, z := rogueMesh(t, "a-b-z", "a-m")
	r.onPKT(func(mono.Time, *link.Neighbor, *wire.PKT) bool { return true })
	stolen := 0
	m.Air = func(f *nodetest.Frame) {
		if f.From != z || f.Kind() != wire.KindControl {
			return
		}
		stolen++
		ack := bytes.Clone(f.Bytes[wire.UnicastHeaderSize : len(f.Bytes)-wire.UnicastTagSize])
		m.After(0, func() { r.tell(a, ack) })
	}
	// Long enough for a flood that explores, whose ACK anyone may bring.
	if lost := m.Stream(a, z, 400, 200*ms); lost > 0 || stolen < 100 || a.NextHop(z) != "b" {
		t.Errorf("after %d stolen ACKs, %d packets are lost and the next hop is %s", stolen, lost, a.NextHop(z))
	}
}

func TestNoFlowIsKeptBeforeItsProofHolds(t *testing.T) {
	m := nodetest.New(t, "m-b-c")
	r, b := turnRogue(m.Host("m")), m.Host("b")
	m.Run(time.Second)
	valid, _ := vainFlood(r.Config.Credentials)
	key := r.Config.Credentials.Key
	treePKT := wire.PKT{Full: true, Header: wire.FlowHeader{Source: key.Public(), Destination: identity.ID{2}}, Reach: 2}
	var tree merkle.Tree
	tree.Build([]wire.Hash{treePKT.ID})
	treePKT.Tree.Root = tree.Root()
	treePKT.Tree.Signature = key.Sign(identity.ForTree, treePKT.Tree.AppendSigned(nil, &treePKT.Header))

	forgeries := []wire.PKT{*valid, *valid, *valid, treePKT, treePKT, treePKT, {Ref: wire.Ref{Flow: wire.FlowID{1}}}}
	forgeries[0].Header.Nonce++
	forgeries[1].Flags |= wire.Thorough
	forgeries[2].Payload = []byte("added")
	forgeries[3].Header.Destination[1]++
	forgeries[4].ID[0]++
	forgeries[5].Seq, forgeries[5].Tree.First = 1, 1
	outsider := mint(t, identity.NewAuthority(identity.Seed{9}, [32]byte{}), 0)
	for _, certificate := range []*identity.Certificate{outsider.Certificate, r.Certificate()} {
		p, _ := vainFlood(identity.Credentials{Key: outsider.Key, Certificate: certificate})
		forgeries = append(forgeries, *p)
	}
	for _, p := range forgeries {
		r.tell(b, encodePKT(&p))
	}
	m.Run(time.Second)
	if flows := len(b.Status().Flows); flows > 0 || transmissions(b) > 0 || b.Drops(tally.BadProof) != 8 {
		t.Errorf("%d flows, %d transmissions, %d bad proofs", flows, transmissions(b), b.Drops(tally.BadProof))
	}
	r.tell(b, encodePKT(valid), encodePKT(&treePKT))
	if m.Run(10 * ms); len(b.Status().Flows) != 2 {
		t.Errorf("the two true PKTs made %d flows", len(b.Status().Flows))
	}
}

func TestANeighborsForgeriesSpendOnlyItsOwnBudget(t *testing.T) {
	m := nodetest.New(t, "a-b-z", "m-b")
	r, b := turnRogue(m.Host("m")), m.Host("b")
	m.Run(time.Second)
	forged, _ := vainFlood(r.Config.Credentials)
	forged.Signature[63] = 0xff // out of range, and so quick to refuse
	const count = 5000
	for range count {
		r.tell(b, encodePKT(forged))
	}
	m.Connect(m.Host("a"), m.Host("z"))
	if checked := b.Drops(tally.BadProof); checked == 0 || checked > count/5 {
		t.Errorf("%d of %d signatures were checked", checked, count)
	}
}

func TestAMemberCannotSendFromAnothersAddress(t *testing.T) {
	m := nodetest.New(t, "m-z")
	liar, z := m.Host("m"), m.Host("z")
	believed := *liar.Certificate()
	believed.IPv4, believed.IPv6 = netip.MustParsePrefix("10.77.9.9/16"), believed.IPv6.Next()
	liar.Config.Credentials.Certificate = &believed
	liar.Start()
	liar.Send(z.IPv4(), 100)
	liar.Send(z.Certificate().IPv6, 100)
	if m.Run(2 * time.Second); len(z.Received) > 0 || z.Drops(tally.WrongAddress) != 2 {
		t.Errorf("%d packets were delivered and %d refused", len(z.Received), z.Drops(tally.WrongAddress))
	}
}

func TestAStrangerWhoRepeatsAndAltersEveryFrameChangesNothing(t *testing.T) {
	m := nodetest.New(t, "a-b-z")
	a, z := m.Host("a"), m.Host("z")
	m.Air = func(f *nodetest.Frame) {
		to, repeated, altered := f.To, bytes.Clone(f.Bytes), bytes.Clone(f.Bytes)
		altered[m.Rand.IntN(len(altered))] ^= 1 << m.Rand.IntN(8)
		m.After(0, func() { to.Inject(altered) })
		for _, delay := range []time.Duration{2 * ms, time.Second, 12 * time.Second} {
			m.After(delay, func() { to.Inject(repeated) })
		}
	}
	m.Connect(a, z)
	if lost := m.Stream(a, z, 100, 150*ms); lost > 0 || len(z.Received) != 101 || a.Reported(tally.NeighborUp) != 1 {
		t.Errorf("lost %d, received %d, events %v", lost, len(z.Received), a.Events)
	}
}
