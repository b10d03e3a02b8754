package adaptive

import (
	"testing"
	"time"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/wire"
)

func TestARelayOnTheRouteSendsOneAlarmASecondUpstream(t *testing.T) {
	b := newBench(t, many)
	f := relayTrusting(b, "a")
	f.Route.TwinCame(b.Now)
	if id, err := wire.ParseAlarm(b.ExpectTold("up")[0].Body); err != nil || id != f.ID {
		t.Errorf("the alarm is for %v: %v", id, err)
	}
	f.Route.TwinCame(b.Now.Add(time.Second - 1))
	b.ExpectTold()
	f.Route.TwinCame(b.Now.Add(time.Second))
	b.ExpectTold("up")
}

func TestARelayOffTheRouteSendsNoAlarm(t *testing.T) {
	b := newBench(t, many)
	relayWithCandidates(b, "a").Route.TwinCame(b.Now)
	relayTrusting(b, "a").Route.TwinCame(b.Now.Add(5 * time.Second))
	b.ExpectTold()
}

func TestARelayPassesAnAlarmOn(t *testing.T) {
	b := newBench(t, many)
	b.Hear("a", false, wire.AppendAlarm(nil, relayTrusting(b, "a").ID))
	b.ExpectTold("up")
}

func TestAnAlarmIsHeededOnlyFromAHopThatHasLatelyDelivered(t *testing.T) {
	for name, c := range map[string]struct {
		from   string
		after  time.Duration
		heeded bool
	}{
		"the hop":           {"a", 9 * time.Second, true},
		"the hop, long ago": {"a", 11 * time.Second, false},
		"a candidate":       {"b", 0, false},
		"another neighbour": {"c", 0, false},
	} {
		b := newBench(t, many)
		f := b.Open(self, "far")
		f.Send().ACKFrom("a", "b")
		f.Send().ACKFrom("a").After(c.after)
		b.Hear(c.from, false, wire.AppendAlarm(nil, f.ID))
		want := mono.LongAgo
		if c.heeded {
			want = b.Now
		}
		expect(t, name, f.Discovery.Progress().AlarmedAt, want)
	}
}

func TestMalformedMessagesAreCountedAndThoseAboutUnknownFlowsIgnored(t *testing.T) {
	b := newBench(t, few)
	for _, m := range []wire.Message{wire.AppendAlarm(nil, wire.FlowID{}), wire.Trail{}.Append(nil)} {
		b.Hear("a", false, m)
		b.Hear("a", false, m[:wire.MessageHeaderSize+1])
	}
	b.ExpectTold()
	expect(t, "malformed messages", b.Counters.Drops[tally.Malformed], 2)
}
