package web

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"castor/internal/operator/control"
	"castor/internal/operator/doctor"
	"castor/internal/ratelimit"
)

const meshSize = 100

// backend has nodes with the ids "0", which is its own, to "99". Each call takes a while.
type backend struct {
	takes time.Duration

	mu                    sync.Mutex
	exams, surveys        int
	traced                []string
	failure               error
	declined              bool
	tracing, mostTogether int
}

func (b *backend) with(f func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	f()
}

func (b *backend) wait(ctx context.Context) (err error) {
	select {
	case <-time.After(b.takes):
		b.with(func() { err = b.failure })
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (b *backend) Examine(ctx context.Context) (string, doctor.Report, error) {
	b.with(func() { b.exams++ })
	return "camp", doctor.Report{Findings: []doctor.Finding{
		{Severity: doctor.OK, Text: "the peer hub.example is confidant"},
		{Severity: doctor.Error, Text: "wlan0 is down"},
	}}, b.wait(ctx)
}

func (b *backend) Map(ctx context.Context) (control.Map, error) {
	mesh := control.Map{Self: "0"}
	for i := range meshSize {
		member := control.Member{ID: fmt.Sprint(i), IPv6: netip.MustParseAddr(fmt.Sprintf("fd00::%d", i))}
		mesh.Nodes = append(mesh.Nodes, control.MapNode{Member: member, Certificate: []byte{1}, Standing: []byte{2}})
	}
	b.with(func() { b.surveys++; mesh.Nodes[1].Declined = b.declined })
	return mesh, b.wait(ctx)
}

func (b *backend) Trace(ctx context.Context, target string) (control.Trace, error) {
	b.with(func() {
		b.tracing++
		b.traced, b.mostTogether = append(b.traced, target), max(b.mostTogether, b.tracing)
	})
	defer b.with(func() { b.tracing-- })
	return control.Trace{}, b.wait(ctx)
}

// inBubble runs a test on a clock of its own, with a backend whose calls take the given time.
func inBubble(t *testing.T, takes time.Duration, test func(*testing.T, *backend, *documents)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		b := &backend{takes: takes}
		d := newDocuments(b, DefaultPace)
		defer d.close()
		test(t, b, d)
	})
}

// watch has each viewer ask twice a second, and returns once the backend has been given all that they caused.
func watch(viewers int, duration time.Duration, ask func(viewer int)) {
	var all sync.WaitGroup
	for viewer := range viewers {
		all.Go(func() {
			for end := time.Now().Add(duration); time.Now().Before(end); time.Sleep(500 * time.Millisecond) {
				ask(viewer)
			}
		})
	}
	all.Wait()
	synctest.Wait()
}

func TestViewersShareOneSurveyAndNobodyCausesNone(t *testing.T) {
	inBubble(t, 5*time.Second, func(t *testing.T, b *backend, d *documents) {
		time.Sleep(time.Hour)
		watch(200, 59*time.Second, func(int) { d.survey(); d.node() })
		time.Sleep(time.Hour)
		if synctest.Wait(); b.surveys != 4 || b.exams != 4 {
			t.Errorf("a minute of 200 viewers has caused %d surveys and %d examinations, want one of each every 15 s", b.surveys, b.exams)
		}
		if doc := d.survey(); doc.value != nil || !doc.Pending {
			t.Errorf("an hour later the map is still kept, or no new one is on its way: %+v", doc)
		}
	})
}

func TestAFailureIsSharedTooAndLeavesTheLastMap(t *testing.T) {
	inBubble(t, time.Millisecond, func(t *testing.T, b *backend, d *documents) {
		watch(1, time.Second, func(int) { d.survey() })
		first := d.survey()
		b.with(func() { b.failure = errors.New("busy") })
		watch(50, 25*time.Second, func(int) { d.survey() })
		if doc := d.survey(); b.surveys != 3 || doc.Error != "busy" || doc.Tag != first.Tag || doc.value == nil {
			t.Errorf("after %d surveys: error %q, tag %q, was %q", b.surveys, doc.Error, doc.Tag, first.Tag)
		}
		b.with(func() { b.failure = nil })
		watch(1, 11*time.Second, func(int) { d.survey() })
		if doc := d.survey(); doc.Error != "" || doc.Tag == first.Tag {
			t.Errorf("it has not recovered: error %q, tag %q", doc.Error, doc.Tag)
		}
	})
}

func TestABackendThatHangsIsGivenUp(t *testing.T) {
	inBubble(t, time.Hour, func(t *testing.T, _ *backend, d *documents) {
		watch(1, backendTimeout+time.Second, func(int) { d.survey() })
		if doc := d.survey(); doc.Error == "" || doc.Pending {
			t.Errorf("%+v", doc)
		}
	})
}

func TestSurveysBackOffWhileNodesDeclineThem(t *testing.T) {
	inBubble(t, time.Millisecond, func(t *testing.T, b *backend, d *documents) {
		surveysIn := func(duration time.Duration, declined bool) int {
			b.with(func() { b.surveys, b.declined = 0, declined })
			watch(1, duration, func(int) { d.survey() })
			return b.surveys
		}
		if count := surveysIn(10*time.Minute, true); count != 5 {
			t.Errorf("%d declined surveys in 10 minutes", count)
		}
		surveysIn(30*time.Minute, false)
		if count := surveysIn(time.Minute, false); count < 5 {
			t.Errorf("%d surveys a minute, long after the last was declined", count)
		}
	})
}

func TestTracesAreSharedSpacedAndBounded(t *testing.T) {
	inBubble(t, 400*time.Millisecond, func(t *testing.T, b *backend, d *documents) {
		watch(1, time.Second, func(int) { d.survey() })
		watch(200, 9*time.Second, func(int) { d.trace("7") })
		if !slices.Equal(b.traced, []string{"fd00::7"}) || d.trace("7").value == nil {
			t.Errorf("the viewers of one node have caused the traces %v", b.traced)
		}
		const duration = 10 * time.Minute
		watch(meshSize, duration, func(viewer int) { d.trace(fmt.Sprint(viewer)) })
		if most := int(duration / DefaultPace.TraceGap); len(b.traced) > most || len(b.traced) < most/2 || b.mostTogether != 1 || len(d.traces) > maxTraces {
			t.Errorf("the viewers of all nodes have caused %d traces, %d at once, and %d are kept", len(b.traced), b.mostTogether, len(d.traces))
		}
	})
}

func TestOnlyOtherNodesOnTheMapAreTraced(t *testing.T) {
	inBubble(t, time.Millisecond, func(t *testing.T, b *backend, d *documents) {
		watch(1, time.Second, func(int) { d.survey() })
		for _, target := range []string{"", "0", "100", "fd00::7", "192.0.2.1", "clinic"} {
			if doc := d.trace(target); doc.Error == "" {
				t.Errorf("%q: %+v", target, doc)
			}
		}
		if synctest.Wait(); len(b.traced) > 0 {
			t.Errorf("traced %v", b.traced)
		}
	})
}

func TestViewersLeaveHalfOfEachBudgetToTheOperator(t *testing.T) {
	if DefaultPace.Fresh < 2*ratelimit.RollCalls.Every || DefaultPace.TraceGap < 2*ratelimit.Traces.Every {
		t.Errorf("the page has the pace %+v, and a node may survey at %+v and trace at %+v", DefaultPace, ratelimit.RollCalls, ratelimit.Traces)
	}
}
