//go:build limits

package node_test

import (
	"fmt"
	"testing"
	"time"

	"castor/internal/base/tally"
	"castor/internal/node/nodetest"
)

// Four members each send b all the new flows that it checks, and b passes them to c.
func TestLimitOnSignaturesSparesOthersBehindTheSameRelay(t *testing.T) {
	for name, newFlow := range map[string]nextMessage{
		"trees":       newTree,
		"signed PKTs": newSignedFlow,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m := nodetest.New(t, "a-b-c-z", "newcomer-b")
			a, b, c, z := m.Host("a"), m.Host("b"), m.Host("c"), m.Host("z")
			m.Connect(a, z)
			for i := range 4 {
				m.Link(fmt.Sprint("b-m", i))
				r := turnRogue(m.Host(fmt.Sprint("m", i)))
				source := newCaller(t, r.Config.Credentials, c.Certificate().ID)
				repeat(m, 4900*time.Microsecond, func(i int) { r.tell(b, newFlow(source, c, i)) })
				m.Run(1234 * time.Microsecond)
			}
			m.Until(5*time.Second, "c's budget for b is spent", func() bool { return c.Drops(tally.OverBudget) > 0 })
			if lost, silence := m.Ping(a, z, 100, 20*ms); lost > 0 || silence > 100*ms {
				t.Errorf("an older flow lost %d of 100 pings, and was silent for %v", lost, silence)
			}
			m.Connect(m.Host("newcomer"), z)
		})
	}
}
