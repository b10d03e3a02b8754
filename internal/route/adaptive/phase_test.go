package adaptive

import (
	"strings"
	"testing"

	"castor/internal/base/mono"
	"castor/internal/route"
	"castor/internal/wire"
)

func playDiscovery(t *testing.T, events string) *discovery {
	t.Helper()
	d, policy := newDiscovery(), DefaultPolicy()
	acks := map[string]wire.Flags{"ack": 0, "flood-ack": wire.Flood, "scout-ack": wire.Scout}
	var now, lostSentAt mono.Time
	for event := range strings.FieldsSeq(events) {
		now = now.Add(ms)
		switch flags, isACK := acks[event]; {
		case isACK:
			d.acknowledged(now, &route.PKT{Flags: flags, SentAt: now - 1}, policy.ScoutAfter)
		case event == "timeout":
			lostSentAt = now - 1
			d.lost(now, lostSentAt, policy.FloodAfter)
		case event == "same-round":
			d.lost(now, lostSentAt, policy.FloodAfter)
		case event == "overtaken": // the timeout of a PKT sent before the last that arrived
			d.lost(now, d.deliveredAt-1, policy.FloodAfter)
		default:
			t.Fatalf("unknown event %q", event)
		}
	}
	return d
}

func TestAFlowsPhaseFollowsTheWrittenTransitions(t *testing.T) {
	acks := func(n int) string { return strings.Repeat(" ack", n) }
	outage := "ack" + strings.Repeat(" timeout", 50)
	for events, want := range map[string]phase{
		"":                        searching,
		"timeout timeout timeout": searching,
		"ack":                     routed,
		"timeout flood-ack":       routed,
		"timeout scout-ack":       routed,
		"timeout ack":             repairing,

		"ack overtaken":                     routed,
		"ack timeout":                       repairing,
		"ack timeout same-round same-round": repairing,
		"ack timeout" + acks(3):             repairing,
		"ack timeout" + acks(4):             routed,
		"ack timeout timeout":               failing,
		"ack timeout ack ack ack timeout":   failing,

		"ack timeout timeout" + acks(3): failing,
		"ack timeout timeout" + acks(4): repairing,
		"ack timeout timeout flood-ack": routed,
		"ack timeout timeout scout-ack": routed,
		// However long an outage, four rounds are made up for.
		outage + acks(15): repairing,
		outage + acks(16): routed,
	} {
		expect(t, events, playDiscovery(t, events).phase, want)
	}
}

func TestEachChangeOfPhaseIsTracedOnce(t *testing.T) {
	b := newBench(t, many)
	f := sourceTrusting(b, "a")
	for range 3 {
		f.Send().TimeOut()
	}
	f.Send().ACKFrom("b")
	b.ExpectSteps([]route.Reason{route.FlowSearching, route.FlowRouted, route.FlowRepairing, route.FlowFailing},
		route.FlowRouted, route.FlowRepairing, route.FlowFailing, route.FlowRouted)
}

func TestProgressCountsRoundsStreaksAndVainFloods(t *testing.T) {
	f := sourceTrusting(newBench(t, many), "a")
	check := func(after string, want route.Progress) {
		t.Helper()
		want.AlarmedAt = mono.LongAgo
		expect(t, after, f.Discovery.Progress(), want)
	}
	for range longStreak - 2 {
		f.Send().ACKFrom("a")
	}
	check("a short streak", route.Progress{Streak: longStreak - 1, VainFloods: 1})
	f.Send().ACKFrom("a")
	check("a long streak", route.Progress{Streak: longStreak})
	f.Send().TimeOut()
	check("one round", route.Progress{Failures: 1})
	f.Send().TimeOut()
	check("two rounds", route.Progress{Failures: 2, Failing: true})
}
