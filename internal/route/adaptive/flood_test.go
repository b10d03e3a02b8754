package adaptive

import (
	"testing"
	"time"

	"castor/internal/ratelimit"
	"castor/internal/route"
	"castor/internal/route/routetest"
	"castor/internal/wire"
)

func TestARelayStaysSilentOnlyIfItsCopyWouldReachNobodyNew(t *testing.T) {
	for name, c := range map[string]struct {
		neighbors, repeaters []string
		flags                wire.Flags
		bulk, acked          bool
		want                 route.Reason
	}{
		"one copy":                    {neighbors: many},
		"two copies":                  {neighbors: many, repeaters: []string{"a"}, want: route.EnoughCopies},
		"two, with few neighbours":    {neighbors: few, repeaters: []string{"a"}},
		"two, at a junction of six":   {neighbors: many[:6], repeaters: []string{"a"}},
		"three, with few neighbours":  {neighbors: few, repeaters: []string{"a", "b"}, want: route.EnoughCopies},
		"two of a program's packet":   {neighbors: many, repeaters: []string{"a"}, bulk: true},
		"three of a program's packet": {neighbors: many, repeaters: []string{"a", "b"}, bulk: true, want: route.EnoughCopies},
		"acknowledged":                {neighbors: many, acked: true, want: route.AlreadyAcknowledged},
		"thorough":                    {neighbors: many, repeaters: []string{"a", "b"}, acked: true, flags: wire.Thorough},
		"a graft":                     {neighbors: many, repeaters: []string{"a", "b"}, acked: true, flags: wire.Graft},
	} {
		t.Run(name, func(t *testing.T) {
			p := newBench(t, c.neighbors).Open("source", "far").Flood("up", c.flags).Expect(route.RelayFlood, everyone)
			p.Bulk, p.Acked = c.bulk, c.acked
			p.Repeated(c.repeaters...).EndDelay(c.want)
			expect(t, "somebody answers for the outcome", p.Payer != nil, c.want == route.None)
		})
	}
}

func TestWithoutAQuorumNothingIsSuppressed(t *testing.T) {
	b := newBench(t, many, func(p *Policy) { p.Quorum = 0 })
	b.Open("source", "far").Flood("up", 0).Repeated("a", "b", "c").EndDelay(route.None)
}

func TestAFloodIsUnicastOverThreeLossyLinksThatLackIt(t *testing.T) {
	b := newBench(t, many)
	for _, name := range []string{"a", "b", "d", "e", "f"} {
		b.Links.ReportLoss(b.Now, b.Links.Neighbor(name))
	}
	f := b.Open("source", "far")
	f.Flood("up", 0).Repeated("a").EndDelay(route.None).ExpectEscorts("b", "d", "e")
	f.Overhear("up", 1).ExpectEscorts()
}

func TestABroadcastsWaitSpreadsOverItsWholeRange(t *testing.T) {
	for name, c := range map[string]struct {
		neighbors   []string
		flags       wire.Flags
		least, most time.Duration
	}{
		"a flood among few":  {few, wire.Flood, 12 * ms, 52 * ms},
		"a flood among many": {with(many, "g", "h", "i"), wire.Flood, 12 * ms, 92 * ms},
		"a graft":            {few, wire.Flood | wire.Graft, 40 * ms, 80 * ms},
		"a local repair":     {few, 0, 0, 40 * ms},
	} {
		b := newBench(t, c.neighbors)
		p := b.Open("source", "far").Arrive(routetest.Arrival{From: "up", ByBroadcast: true, Flags: c.flags, Reach: 1})
		least, most := time.Hour, time.Duration(0)
		for range 1000 {
			wait, _ := p.Flow.Route.Delay(b.Now, &p.PKT)
			least, most = min(least, wait), max(most, wait)
		}
		if least < c.least || least > c.least+ms || most > c.most || most < c.most-ms {
			t.Errorf("%s waits from %v to %v", name, least, most)
		}
	}
}

func TestAFloodBeyondItsAllowanceIsStranded(t *testing.T) {
	b := newBench(t, few)
	f := b.Open("source", "far")
	for range ratelimit.DefaultPolicy().Floods.Origin.Burst {
		f.Flood("up", 0).Expect(route.RelayFlood, everyone)
	}
	expect(t, "stranded", f.Flood("up", 0).Expect(route.Nowhere).Decision.Stranded, true)
	b.ExpectRefusal(ratelimit.OriginFloods)
}

func TestOnlyAnACKFromAnotherNodeEarnsAnOriginFloods(t *testing.T) {
	for from, want := range map[string]int{"a": 6, "up": 2} {
		b := newBench(t, few)
		f := b.Open("source", "far")
		drain := func(after time.Duration) (count int) {
			for b.Wait(after); f.Flood("up", 0).Decision.Broadcast; {
				count++
			}
			return count
		}
		f.Flood("up", 0).ACKFrom(from)
		drain(time.Minute)
		expect(t, "floods in 3 s after an ACK from "+from, drain(3*time.Second), want)
	}
}

func TestTheWaitForAFloodsACKFitsTheLastOne(t *testing.T) {
	b := newBench(t, many)
	expect(t, "an announcement's", b.Open("source", everyone).Flood("up", 0).Decision.Timeout, 0)
	f := b.Open(self, "far")
	expect(t, "the first", f.Send().After(100*ms-routetest.Tick).ACKFrom("a").After(time.Minute).Decision.Timeout, 1500*ms)
	expect(t, "the second", f.Attempt(route.Attempt{Earlier: 3}).Decision.Timeout, 900*ms)
}
