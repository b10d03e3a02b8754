package route_test

import (
	"reflect"
	"testing"

	"castor/internal/base/tally"
	"castor/internal/link/linktest"
	"castor/internal/ratelimit"
	"castor/internal/route"
	"castor/internal/route/routetest"
	"castor/internal/wire"
)

type indifferent struct{ routetest.Recorder }

func (*indifferent) Wants(*route.Flow, route.Reason) bool { return false }

// story returns a PKT, and a function that logs one step of each kind about it.
func story(t *testing.T, log *route.Log) (*route.PKT, func()) {
	t.Helper()
	links := linktest.New(t, "a", "b")
	a, b := links.Neighbor("a"), links.Neighbor("b")
	p := &route.PKT{Flow: new(route.Flow), Ref: wire.Ref{Seq: 7}}
	race := &route.Decision{Why: route.Race, Hops: []route.Hop{&route.NextHop{Link: b}, &route.NextHop{Link: a}}}
	return p, func() {
		log.Decided(1, p, race)
		log.Note(2, p, route.ACKCame, a)
		log.Note(3, p, route.NoACK, nil)
		if !log.Admits(4, p, ratelimit.Admitted) || log.Admits(5, p, ratelimit.Muted) || log.Allows(6, p.Flow, route.NoSeq, ratelimit.OwnFloods) {
			t.Error("the log has changed the limiter's answer")
		}
	}
}

func TestALogThatNobodyReadsAllocatesNothing(t *testing.T) {
	for name, tracer := range map[string]route.Tracer{"no tracer": nil, "one that wants nothing": new(indifferent)} {
		_, tell := story(t, route.NewLog(tracer, new(tally.Counters)))
		if count := testing.AllocsPerRun(100, tell); count != 0 {
			t.Errorf("%s: %v allocations", name, count)
		}
	}
}

func TestATracerGetsNoStepThatItDoesNotWant(t *testing.T) {
	tracer := new(indifferent)
	_, tell := story(t, route.NewLog(tracer, new(tally.Counters)))
	if tell(); len(tracer.Steps) > 0 {
		t.Errorf("the steps are %+v", tracer.Steps)
	}
}

func TestAStepNamesItsNeighboursOrItsRefusal(t *testing.T) {
	tracer := new(routetest.Recorder)
	p, tell := story(t, route.NewLog(tracer, new(tally.Counters)))
	want := []route.Step{
		{Time: 1, Flow: p.Flow, Seq: 7, Why: route.Race, Neighbors: []string{"b", "a"}},
		{Time: 2, Flow: p.Flow, Seq: 7, Why: route.ACKCame, Neighbors: []string{"a"}},
		{Time: 3, Flow: p.Flow, Seq: 7, Why: route.NoACK},
		{Time: 5, Flow: p.Flow, Seq: 7, Why: route.Refused, Refusal: ratelimit.Muted},
		{Time: 6, Flow: p.Flow, Seq: route.NoSeq, Why: route.Refused, Refusal: ratelimit.OwnFloods},
	}
	if tell(); !reflect.DeepEqual(tracer.Steps, want) {
		t.Errorf("the steps are %+v", tracer.Steps)
	}
}

func TestARefusedPKTIsADropButARefusedWishIsNot(t *testing.T) {
	var got, want tally.Counters
	want.Drop(tally.FloodLimit)
	_, tell := story(t, route.NewLog(nil, &got))
	if tell(); got != want {
		t.Errorf("the drops are %v", got.Drops)
	}
}
