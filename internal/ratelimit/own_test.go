package ratelimit

import (
	"testing"
	"time"
)

func (b *bench) ownFlood(rank Rank, prospect Prospect) func() Refusal {
	return func() Refusal { return b.AdmitOwnFlood(b.now, &FlowAccount{Rank: rank}, prospect) }
}

func TestOwnFloodsLeaveAReserveForProvenFlowsAndOneForSeniors(t *testing.T) {
	b := newBench(t)
	b.expect(b.ownFlood(9, Announcement), 24, OwnFloods)
	b.expect(b.ownFlood(9, Proven), 4, OwnFloods)
	b.expect(b.ownFlood(1, Proven), 4, OwnFloods)
}

func TestAFlowThatFloodsMuchOrInVainRanksLast(t *testing.T) {
	b := newBench(t)
	b.expect(b.ownFlood(9, Untried), 12, UnansweredFloods)
	b.expect(b.ownFlood(1, Unanswered), 0, UnansweredFloods)

	b = newBench(t)
	greedy := &FlowAccount{Rank: 1}
	b.AdmitOwnFlood(b.now, greedy, Proven)
	b.ChargeOwnFlood(b.now, greedy, 6)
	b.expect(b.ownFlood(9, Proven), 28-6, OwnFloods)
	b.expect(func() Refusal { return b.AdmitOwnFlood(b.now, greedy, Proven) }, 0, OwnFloods)
}

func TestAnACKPaysBackOneUnansweredFloodOnce(t *testing.T) {
	b, flow := newBench(t), new(FlowAccount)
	b.AdmitOwnFlood(b.now, flow, Untried)
	b.SettleOwnFlood(b.now, flow, false)
	b.expect(b.ownFlood(0, Untried), 11, UnansweredFloods)
	b.SettleOwnFlood(b.now, flow, true)
	b.SettleOwnFlood(b.now, flow, true)
	b.expect(b.ownFlood(0, Untried), 1, UnansweredFloods)
}

func TestAFloodThatIsRefusedIsNotCountedAsUnanswered(t *testing.T) {
	b := newBench(t)
	b.expect(b.ownFlood(0, Announcement), 24, OwnFloods)
	for range 20 {
		b.expect(b.ownFlood(0, Untried), 0, OwnFloods)
	}
	b.wait(time.Second)
	b.expect(b.ownFlood(0, Untried), 1, OwnFloods)
}

func TestFloodsThatAnswerAPossibleReplayCountAsUnansweredEvenOnAProvenFlow(t *testing.T) {
	b := newBench(t)
	b.expect(b.ownFlood(Last, Proven), 12, UnansweredFloods)
}
