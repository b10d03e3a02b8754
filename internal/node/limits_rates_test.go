//go:build limits

package node_test

import (
	"testing"
	"time"

	"castor/internal/base/tally"
	"castor/internal/node/nodetest"
	"castor/internal/wire"
)

// Each case offers z ten times a rate of docs/limits.md, and counts what was not over budget.
func TestLimitsOnWorkHoldAtTenTimesTheirRate(t *testing.T) {
	const seconds = 2
	for name, c := range map[string]struct {
		perSecond, burst int
		// overdraft is what seniors may add to the burst.
		overdraft, sources int
		message            nextMessage
	}{
		"signatures of a neighbour":         {200, 512, 0, 1, newTree},
		"the reserve of a source":           {200 + 10, 512 + 16, 0, 1, newSignedFlow},
		"the reserve of a neighbour":        {200 + 100, 512 + 128, 64, 100, newSignedFlow},
		"session handshakes of a source":    {2, 8, 0, 1, newSession},
		"session handshakes of a neighbour": {25, 128, 64, 100, newSession},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m := nodetest.New(t, "m-z")
			r, z := turnRogue(m.Host("m")), m.Host("z")
			m.Run(time.Second)
			var sources []*caller
			for i := range c.sources {
				sources = append(sources, newCaller(t, mint(t, m.Authority, i), z.Certificate().ID))
			}
			offered := 10 * c.perSecond * seconds
			for i := range offered {
				r.tell(z, c.message(sources[i%len(sources)], z, i))
				m.Run(seconds * time.Second / time.Duration(offered))
			}
			m.Run(2 * nodetest.Delay)
			most := c.burst + c.perSecond*seconds
			// A reserve starts to refill only once it is drawn on.
			if served := offered - int(z.Drops(tally.OverBudget)); served > most+c.overdraft || served < most*9/10 {
				t.Errorf("%d of %d were served, want %d", served, offered, most)
			}
		})
	}
}

// nextMessage makes the i-th message of a source for z.
type nextMessage func(source *caller, z *nodetest.Host, i int) wire.Message

func newTree(source *caller, _ *nodetest.Host, _ int) wire.Message {
	source.header.Nonce++
	return encodePKT(inTree(source.Key, source.header, 0, 0, nil))
}

func newSignedFlow(source *caller, _ *nodetest.Host, _ int) wire.Message {
	source.header.Nonce++
	return source.signed(0, nil)
}

func newSession(source *caller, z *nodetest.Host, i int) wire.Message {
	return source.open(z.Certificate(), wire.SessionID(i))
}
