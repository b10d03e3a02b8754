package story

import (
	"testing"

	"github.com/google/go-cmp/cmp"

	"castor/internal/ratelimit"
	"castor/internal/route"
	"castor/internal/wire"
)

func TestOnlyManyRelaysOfASpreadingPKTAreFolded(t *testing.T) {
	relay := func(seq wire.Seq, node string, why route.Reason) step {
		return step{node: node, role: route.AtRelay, pkt: pkt{Ref: wire.Ref{Seq: seq}}, why: why, refusal: ratelimit.Muted}
	}
	s := Story{steps: []step{
		relay(1, "a", route.Race), relay(1, "b", route.NoHop),
		relay(2, "a", route.NoHop), relay(2, "b", route.OutOfReach), relay(2, "b", route.Nowhere),
		relay(1, "c", route.Nowhere), relay(3, "a", route.NoACK), relay(1, "d", route.Refused), relay(1, "d", route.Nowhere),
	}}
	var got []string
	for _, l := range s.lines() {
		node, text := l.describe(nil)
		got = append(got, node+": "+text)
	}
	want := []string{
		"a: " + route.Race.String(), "b: " + route.NoHop.String(),
		"a: " + route.NoHop.String(), "b: " + route.OutOfReach.String(), "b: " + route.Nowhere.String(),
		"2 relays: 2× " + route.Nowhere.String() + "; 1× refused: " + ratelimit.Muted.String(),
		"a: " + route.NoACK.String(),
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}
