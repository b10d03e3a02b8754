//go:build limits

package node_test

import (
	"slices"
	"testing"
	"time"

	"castor/internal/base/tally"
	"castor/internal/node/nodetest"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// Each case offers z, which holds 512 revocations, a thousand messages a second.
func TestLimitsOnGossipHoldAtTenTimesTheirRate(t *testing.T) {
	const seconds = 2
	forged := wire.AppendRevocation(nil, nodetest.NewSeeded(t, 99).Authority.Revoke(identity.PublicKey{31: 1}))
	forged[len(forged)-2]++
	asks := wire.RevocationSummary{Asks: true}.Append(nil)
	for name, c := range map[string]struct {
		perSecond, burst int
		offer            wire.Message
		served           func(z *nodetest.Host, sent []wire.Message) int
	}{
		"revocations verified": {100, 256, forged, func(z *nodetest.Host, _ []wire.Message) int { return int(z.Drops(tally.BadProof)) }},
		"revocations sent":     {100, 128, asks, revocationsSent},
		"summaries read":       {8, 8, asks, summariesAnswered},
	} {
		t.Run(name, func(t *testing.T) {
			m := offlineMesh(t, "m-z")
			r, z := turnRogue(m.Host("m")), m.Host("z")
			m.Run(3 * time.Second)
			for i := range 512 {
				if err := hand(z, m.Authority.Revoke(identity.PublicKey{byte(i), byte(i >> 8)})); err != nil {
					t.Fatal(err)
				}
			}
			m.Run(time.Minute)
			sent := recordControl(m, z)
			for range 1000 * seconds {
				r.tell(z, c.offer)
				m.Run(ms)
			}
			m.Run(2 * nodetest.Delay)
			if served, most := c.served(z, *sent), c.burst+c.perSecond*seconds; served > most || served < most*9/10 {
				t.Errorf("%d were served, want %d", served, most)
			}
		})
	}
}

func revocationsSent(_ *nodetest.Host, sent []wire.Message) int {
	return len(slices.DeleteFunc(sent, func(m wire.Message) bool { return m.Type() != wire.TypeRevocation }))
}

func summariesAnswered(_ *nodetest.Host, sent []wire.Message) int {
	return len(slices.DeleteFunc(sent, func(m wire.Message) bool {
		return m.Type() != wire.TypeRevocationSummary || must(wire.ParseRevocationSummary(m)).Asks
	}))
}

// recordControl keeps the messages of a host's control frames from now on.
func recordControl(m *nodetest.Mesh, from *nodetest.Host) *[]wire.Message {
	var sent []wire.Message
	m.Air = func(f *nodetest.Frame) {
		if f.From != from || f.Kind() != wire.KindControl {
			return
		}
		messages := slices.Clone(must(wire.ParseUnicast(must(wire.ParseFrame(f.Bytes)))).Messages)
		for message, rest, err := wire.NextMessage(messages); err == nil; message, rest, err = wire.NextMessage(rest) {
			sent = append(sent, message)
		}
	}
	return &sent
}
