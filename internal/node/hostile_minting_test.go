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
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// introduce has each host heard by all, with a roll call.
func introduce(m *nodetest.Mesh, hosts ...*nodetest.Host) {
	for _, h := range hosts {
		listed(m, h)
	}
}

// listed returns how many nodes answer a host's roll call.
func listed(m *nodetest.Mesh, h *nodetest.Host) (count int) {
	h.Do(func(now mono.Time, n *node.Node) {
		_ = n.Nodes(now, func(all []*identity.Certificate) { count = len(all) }) // a refusal lists nobody
	})
	m.Run(4 * time.Second)
	return count
}

// mintedLookup returns a new identity's lookup, which makes its target flood an answer.
func mintedLookup(tb testing.TB, m *nodetest.Mesh, number int, target *nodetest.Host) wire.Message {
	tb.Helper()
	return newCaller(tb, mint(tb, m.Authority, number), wire.Everyone).
		signed(wire.Flood, wire.Target{Addr: target.IPv4()}.Append([]byte{byte(wire.PayloadLookup)}))
}

func TestOneMemberCannotUseUpTheRollCalls(t *testing.T) {
	m := nodetest.New(t, "a-b-c-z", "m-c")
	r := turnRogue(m.Host("m"))
	m.Run(time.Second)
	c := newCaller(t, mint(t, m.Authority, 0), wire.Everyone)
	repeat(m, time.Second, func(round int) {
		r.tellAll(c.signed(wire.Flood, fmt.Appendf([]byte{byte(wire.PayloadRollCall)}, "%08d", round)))
	})
	m.Run(30 * time.Second)
	for range 3 {
		if count := listed(m, m.Host("a")); count != len(m.Hosts()) {
			t.Fatalf("%d of %d nodes were listed", count, len(m.Hosts()))
		}
	}
}

func TestJunkAnswersCrowdNobodyOutOfARollCall(t *testing.T) {
	m := nodetest.New(t, "a-b-c-d-z", "c-m")
	a, r := turnRogue(m.Host("a")), turnRogue(m.Host("m"))
	m.Run(time.Second)
	c := newCaller(t, mint(t, m.Authority, 0), wire.Everyone)
	r.onPKT(func(now mono.Time, from *link.Neighbor, p *wire.PKT) bool {
		junk := wire.Present{Call: wire.RollCall{Caller: p.Header.Source.ID(), Nonce: [8]byte(p.Payload[1:])}}
		for range 600 {
			r.links.Send(now, from, junk.Append(nil), nil)
		}
		return true
	})
	var answers int
	m.Air = func(f *nodetest.Frame) {
		for _, h := range m.Hosts()[1:5] {
			if f.To == a.Host && f.Kind() == wire.KindControl && bytes.Contains(f.Bytes, h.Certificate().Bytes()) {
				answers++
			}
		}
	}
	a.tellAll(c.signed(wire.Flood|wire.Thorough, append([]byte{byte(wire.PayloadRollCall)}, "released"...)))
	if m.Run(3 * time.Second); answers != 4 {
		t.Errorf("%d of 4 honest nodes' answers came", answers)
	}
}
