package daemon

import (
	"log/slog"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"castor/internal/base/tally"
	"castor/internal/link"
	"castor/internal/node"
	"castor/internal/ratelimit"
	"castor/internal/route"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// namedSteps stands in for the node, which adds the names of a flow's ends.
type namedSteps struct{ stepLogger }

func (n namedSteps) Trace(s route.Step) {
	n.stepLogger.Trace(node.Step{Step: s, Source: "alice", Destination: "bob"})
}

// stepLog returns what the core writes its steps to, and a function that ends the log and returns its lines.
func stepLog(level *slog.LevelVar) (*route.Log, func() []string) {
	var out strings.Builder
	log, flush := newLogger(&out, level, true)
	return route.NewLog(namedSteps{stepLogger{log, level}}, new(tally.Counters)), func() []string {
		flush()
		return strings.FieldsFunc(out.String(), func(r rune) bool { return r == '\n' })
	}
}

func neighborNamed(name string) *link.Neighbor {
	return &link.Neighbor{Certificate: &identity.Certificate{Claims: identity.Claims{Name: name}}}
}

func TestStepsAreLoggedWhileTheLevelIsDebug(t *testing.T) {
	var level slog.LevelVar
	steps, lines := stepLog(&level)
	p, carol := &route.PKT{Ref: wire.Ref{Seq: 7}}, neighborNamed("carol")
	steps.Note(0, p, route.HopTrusted, carol)

	level.Set(slog.LevelDebug)
	steps.Note(0, p, route.ACKCame, carol) // routine
	steps.Decided(0, p, &route.Decision{Why: route.Race, Hops: []route.Hop{&route.NextHop{Link: carol}, &route.NextHop{Link: neighborNamed("dave")}}})
	steps.Note(0, p, route.HopResting, neighborNamed("a\n<0>\x1b[2J"))
	steps.Allows(0, nil, route.NoSeq, ratelimit.OwnFloods)

	level.Set(slog.LevelInfo)
	steps.Note(0, p, route.HopDoubted, carol)

	want := []string{
		`<7>level=DEBUG msg="race: the best hop is in doubt" source=alice destination=bob pkt=7 neighbors=carol,dave`,
		`<7>level=DEBUG msg="hop rests" source=alice destination=bob pkt=7 neighbors="a\n<0>\x1b[2J"`,
		`<7>level=DEBUG msg=refused source=alice destination=bob refusal="this node has started too many floods"`,
	}
	if diff := cmp.Diff(want, lines()); diff != "" {
		t.Error(diff)
	}
}

func TestOneKindOfStepCannotHideAnother(t *testing.T) {
	var level slog.LevelVar
	level.Set(slog.LevelDebug)
	steps, lines := stepLog(&level)
	for seq := range wire.Seq(1000) {
		steps.Note(0, &route.PKT{Ref: wire.Ref{Seq: seq}}, route.NoACK, nil)
	}
	steps.Note(0, &route.PKT{}, route.HopResting, nil)
	if got := lines(); len(got) != logBurst+1 || !strings.Contains(got[logBurst], route.HopResting.String()) {
		t.Errorf("logged:\n%s", strings.Join(got, "\n"))
	}
}

func TestStepsAllocateNothingAboveDebug(t *testing.T) {
	steps, lines := stepLog(new(slog.LevelVar))
	p, carol := new(route.PKT), neighborNamed("carol")
	race := route.Decision{Why: route.Race, Hops: []route.Hop{&route.NextHop{Link: carol}}}
	allocations := testing.AllocsPerRun(100, func() {
		steps.Note(0, p, route.NoACK, carol)
		steps.Decided(0, p, &race)
		steps.Admits(0, p, ratelimit.Muted)
	})
	if got := lines(); allocations > 0 || len(got) > 0 {
		t.Errorf("%v allocations, and logged %q", allocations, got)
	}
}

func BenchmarkStepAboveDebug(b *testing.B) {
	steps, lines := stepLog(new(slog.LevelVar))
	defer lines()
	p := new(route.PKT)
	for b.Loop() {
		steps.Note(0, p, route.TrustedHop, nil)
	}
}
