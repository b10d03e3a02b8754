package node_test

import (
	"testing"
	"time"

	"castor/internal/base/mono"
	"castor/internal/link"
	"castor/internal/node"
	"castor/internal/node/nodetest"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// repeat runs do at a steady pace from now on.
func repeat(m *nodetest.Mesh, gap time.Duration, do func(round int)) {
	repeatUntil(m, gap, new(false), do)
}

func repeatUntil(m *nodetest.Mesh, gap time.Duration, over *bool, do func(round int)) {
	var next func(round int)
	next = func(round int) {
		if !*over {
			do(round)
			m.After(gap, func() { next(round + 1) })
		}
	}
	next(0)
}

func TestANeighborWithNoAllowanceCannotStopAFloodByBringingItFirst(t *testing.T) {
	m := nodetest.New(t, "a-b-c-d-z", "a-m-d")
	r, d := turnRogue(m.Host("m")), m.Host("d")
	m.Run(time.Second)
	r.onPKT(func(now mono.Time, _ *link.Neighbor, p *wire.PKT) bool {
		r.links.Send(now, r.links.Find(d.Certificate().ID)[0], encodePKT(p), nil)
		return true
	})
	repeat(m, 20*ms, func(round int) {
		p, _ := vainFlood(mint(t, m.Authority, round))
		r.tell(d, encodePKT(p))
	})
	m.Run(4 * time.Second)
	m.Connect(m.Host("a"), m.Host("z"))
}

func TestAMemberCannotGetAnHonestRelayMuted(t *testing.T) {
	m := nodetest.New(t, "a-b-c-d-z", "m-b")
	r, b := turnRogue(m.Host("m")), m.Host("b")
	m.Run(time.Second)
	repeat(m, 55*ms, func(round int) {
		p, ack := vainFlood(mint(t, m.Authority, round))
		r.tell(b, encodePKT(p))
		r.tell(b, ack.Append(nil))
	})
	m.Run(20 * time.Second)
	m.Connect(m.Host("a"), m.Host("z"))
}

func TestADistantMemberCannotSpendARelaysHandshakeBudget(t *testing.T) {
	m := nodetest.New(t, "a-b-z", "m-b")
	r, z := turnRogue(m.Host("m")), m.Host("z")
	m.Run(time.Second)
	key := r.Config.Credentials.Key
	repeat(m, 10*ms, func(round int) {
		p := wire.PKT{
			Ref: wire.Ref{Seq: wire.FirstSigned + wire.Seq(round)}, Full: true, Certificate: r.Certificate().Bytes(),
			Header:  wire.FlowHeader{Source: key.Public(), Destination: z.Certificate().ID},
			Payload: wire.Envelope{Kind: wire.PayloadInit, Session: wire.SessionID(round)}.Append(nil),
		}
		p.Signature = key.Sign(identity.ForPKT, p.AppendSigned(nil))
		r.tell(m.Host("b"), encodePKT(&p))
	})
	m.Run(time.Second)
	m.Connect(m.Host("a"), z)
}

func TestOldProofsCannotPushOutAFlowsCurrentTree(t *testing.T) {
	m := nodetest.New(t, "a-b-z", "m-b")
	a, r, b, z := m.Host("a"), turnRogue(m.Host("m")), turnRogue(m.Host("b")), m.Host("z")
	var proofs []wire.Message
	var flow wire.FlowID
	b.onPKT(func(_ mono.Time, _ *link.Neighbor, p *wire.PKT) bool { // stands for m's overhearing
		if p.Full && !p.Seq.Signed() {
			proofs, flow = append(proofs, (&wire.PKT{
				Ref: p.Ref, ID: p.ID, Full: true, Header: p.Header, Tree: p.Tree, Proof: p.Proof,
			}).AppendProof(nil)), p.Flow
		}
		return false
	})
	m.Connect(a, z)
	m.Stream(a, z, 300, 30*ms)
	before := b.Status().Counters.ProofRequests
	r.tell(b.Host, encodePKT(&wire.PKT{Ref: wire.Ref{Flow: flow, Seq: 1 << 40}}))
	r.tell(b.Host, proofs[:5]...)
	m.Run(time.Second)
	asked := b.Status().Counters.ProofRequests
	m.Stream(a, z, 1, ms)
	if again := b.Status().Counters.ProofRequests; asked == before || again != asked {
		t.Errorf("the relay asked the rogue %d times, and the source %d times", asked-before, again-asked)
	}
}

func TestBroadcastACKsOfAFastFlowArePassedOn(t *testing.T) {
	m := nodetest.New(t, "a-b-z")
	for _, h := range m.Hosts() {
		h.Config.Policy = node.PaperPolicy()
		h.Start()
	}
	a, z := m.Host("a"), m.Host("z")
	m.Connect(a, z)
	before := a.Status().Counters.Timeouts
	if m.Stream(a, z, 400, ms); a.Status().Counters.Timeouts != before {
		t.Errorf("%d PKTs timed out", a.Status().Counters.Timeouts-before)
	}
}
