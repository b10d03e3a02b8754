package directory

import (
	"math/rand/v2"
	"testing"

	"castor/internal/base/mono"
	"castor/internal/link"
	"castor/internal/ratelimit"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

type sentMessages int

func (s *sentMessages) Send(mono.Time, *link.Neighbor, []byte, []byte) { *s++ }

func affordAll(mono.Time) bool { return true }

func newNeighbor() *link.Neighbor { return &link.Neighbor{Account: new(ratelimit.Account)} }

func TestRollCallsAndTheirAnswersAreBounded(t *testing.T) {
	var sent sentMessages
	self := member(t, 1, "relay", "10.77.0.1/16")
	roll := NewRoll(self, &sent, rand.New(rand.NewPCG(1, 1)))
	parent, greedy, modest := newNeighbor(), newNeighbor(), newNeighbor()
	const afforded = 6
	for i := range 10 * afforded {
		roll.Hear(0, identity.ID{byte(i)}, parent, []byte{byte(wire.PayloadRollCall), 8: 0}, func(mono.Time) bool { return i < afforded })
	}
	answer := wire.Present{Certificate: self.Certificate.Bytes()}.Append(nil)
	for range 10 * maxAnswers {
		roll.HandlePresent(0, greedy, answer)
	}
	if roll.HandlePresent(0, modest, answer); len(roll.calls) != afforded || sent != trustedAnswers+1 || roll.calls[wire.RollCall{}].counts[greedy.Account] != maxAnswers {
		t.Errorf("%d calls, and %d answers passed on", len(roll.calls), sent)
	}
}
