package node_test

import (
	"bytes"
	"fmt"
	"testing"
	"time"

	"castor/internal/base/mono"
	"castor/internal/link"
	"castor/internal/node"
	"castor/internal/node/nodetest"
	"castor/internal/wire"
)

func TestARelayCannotTellFirstTriesFromProbesOrRetransmissions(t *testing.T) {
	m, a, r, z := rogueMesh(t, "a-m-z")
	var payloads [][]byte
	r.onPKT(func(_ mono.Time, _ *link.Neighbor, p *wire.PKT) bool {
		payloads = append(payloads, bytes.Clone(p.Payload))
		return len(payloads) == 1
	})
	packet := a.Send(z.IPv4(), 300)
	m.Run(time.Second)
	if !acknowledged(m, a, z) || z.Copies(packet) != 1 || len(payloads) != 3 {
		t.Fatalf("%d copies arrived, in %d PKTs: want a first try, a retransmission and a probe", z.Copies(packet), len(payloads))
	}
	const outer, inner = wire.HiddenOuterSize, wire.HiddenOuterSize + wire.HiddenInnerSize
	for _, later := range payloads[1:] {
		if first := payloads[0]; len(later) != len(first) || !bytes.Equal(later[:outer], first[:outer]) || bytes.Equal(later[outer:inner], first[outer:inner]) {
			t.Errorf("%d bytes that start %x can be told from %d that start %x", len(later), later[:inner], len(first), first[:inner])
		}
	}
}

func TestAFeatureIsUsedOnlyBetweenEndsThatHaveIt(t *testing.T) {
	for old, want := range map[string]wire.PayloadKind{"a": wire.PayloadIP, "m": wire.PayloadHidden, "z": wire.PayloadIP} {
		t.Run(fmt.Sprint(old, " lacks it"), func(t *testing.T) {
			m := nodetest.New(t, "a-m-z")
			m.Host(old).Config.Without = wire.FeatureHidden
			m.Host(old).Start()
			a, r, z := m.Host("a"), turnRogue(m.Host("m")), m.Host("z")
			m.Connect(a, z)
			var kind wire.PayloadKind
			r.onPKT(func(_ mono.Time, _ *link.Neighbor, p *wire.PKT) bool {
				kind = wire.PayloadKind(p.Payload[0])
				return false
			})
			packet := a.Send(z.IPv4(), node.MTU)
			if m.Run(100 * ms); z.Copies(packet) != 1 || kind != want {
				t.Errorf("%d copies arrived, in a payload of kind %d", z.Copies(packet), kind)
			}
			status := a.Status()
			if has := status.Peers[0].Features&wire.FeatureHidden != 0; has != (old == "m") {
				t.Errorf("the session has %v", status.Peers[0].Features.Names())
			}
			if has := status.Neighbors[0].Features&wire.FeatureHidden != 0; has != (old == "z") {
				t.Errorf("the link has %v", status.Neighbors[0].Features.Names())
			}
		})
	}
}
