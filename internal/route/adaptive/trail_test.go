package adaptive

import (
	"testing"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/route"
	"castor/internal/route/routetest"
	"castor/internal/wire"
)

func onRouteAt(p *routetest.PKT, distance uint8) wire.Message {
	return wire.Trail{ACK: p.TrueACK(), Distance: distance, OnRoute: true}.Append(nil)
}

func besideAt(p *routetest.PKT, distance uint8) wire.Message {
	return wire.Trail{ACK: p.TrueACK(), Distance: distance}.Append(nil)
}

func expectMark(t *testing.T, b *routetest.Bench, want wire.Message, to ...string) {
	t.Helper()
	for _, m := range b.ExpectTold(to...) {
		if string(m.Body) != string(want) {
			t.Errorf("%s is told %x, want %x", m.To, m.Body, want)
		}
	}
}

// layTrail puts the bench at distance 3 by way of a. It hears c at 4 before that, and b at 3 and d at 1 after.
func layTrail(b *routetest.Bench, flood *routetest.PKT) {
	b.Hear("c", true, besideAt(flood, 4))
	b.Hear("a", false, onRouteAt(flood, 2))
	b.Hear("b", true, besideAt(flood, 3))
	b.Hear("d", true, besideAt(flood, 1))
}

func TestTheDestinationStartsATrailIfTheFloodAsksForOne(t *testing.T) {
	b := newBench(t, many)
	f := b.Open("source", self)
	f.Flood("up", 0)
	b.ExpectTold()
	expectMark(t, b, onRouteAt(f.Flood("up", wire.Trailed), 0), everyone, "up")
}

func TestARelayThatIsHandedATrailHandsItOnOnceToThoseWhoGetTheACK(t *testing.T) {
	b := newBench(t, many)
	p := b.Open("source", "far").Flood("up", wire.Trailed).Repeated("b", "c")
	b.Hear("a", false, onRouteAt(p, 2))
	b.Hear("d", false, onRouteAt(p, 1))
	expectMark(t, b, onRouteAt(p, 3), everyone, "up", "b")
}

func TestANodeBesideTheRouteWaitsAndThenSaysItsLeastDistance(t *testing.T) {
	b := newBench(t, many)
	p := b.Open("source", "far").Flood("up", wire.Trailed)
	b.Hear("a", true, besideAt(p, 2))
	expect(t, "two hops off the route, it speaks at", p.WakeAt, mono.Never)
	b.Hear("b", true, onRouteAt(p, 4))
	b.Hear("c", true, onRouteAt(p, farthest))
	b.ExpectTold()
	if wait := p.WakeAt.Sub(b.Now); wait < 19*ms || wait > 100*ms || len(b.Rescheduled) != 1 {
		t.Errorf("it waits %v, and has rescheduled %d times", wait, len(b.Rescheduled))
	}
	p.Flow.Route.Wake(p.WakeAt, &p.PKT)
	expectMark(t, b, besideAt(p, 3), everyone)
}

func TestAMarkNeedsTheTrueACKOfTheLatestFloodThatWasAdmitted(t *testing.T) {
	b := newBench(t, few)
	f := b.Open("source", "far")
	earlier, latest := f.Flood("up", wire.Trailed), f.Flood("up", wire.Trailed)
	b.Hear("a", false, wire.Trail{ACK: wire.ACK{Ref: latest.Ref}, OnRoute: true}.Append(nil))
	expect(t, "false ACKs", b.Counters.Drops[tally.BadACK], 1)
	b.Hear("a", true, besideAt(latest, 2))
	b.Hear("a", false, onRouteAt(earlier, 2))
	for latest.Decision.Broadcast {
		latest = f.Flood("up", wire.Trailed)
	}
	b.Hear("a", false, onRouteAt(latest, 2))
	b.ExpectTold()
}

func TestARelaySendsAScoutNoFartherFromTheDestinationThanItself(t *testing.T) {
	b := newBench(t, many)
	f := b.Open("source", "far")
	layTrail(b, f.Flood("up", wire.Trailed))
	scout := routetest.Arrival{From: "b", Flags: wire.Scout | wire.Trailed}
	f.Arrive(scout).Expect(route.ScoutOnTrail, "d", "a").After(trailLife / 2)
	b.Links.Break(b.Now, b.Links.Neighbor("d"))
	f.Arrive(scout).Expect(route.ScoutOnTrail, "a").After(trailLife / 2)
	f.Arrive(scout).Expect(route.Nowhere)
}

func TestATrailKeepsOneMarkOfEachNeighbourUpToABound(t *testing.T) {
	neighbors := with(many, "g", "h", "i", "j", "k", "l", "m", "n", "o", "p")
	b := newBench(t, neighbors)
	f := b.Open("source", "far")
	p := f.Flood("up", wire.Trailed)
	for i, name := range neighbors {
		b.Hear(name, true, besideAt(p, 2))
		b.Hear(name, true, besideAt(p, 1))
		expect(t, "marks", len(stateOf(f).trail.marks), min(i+1, maxMarks))
	}
}
