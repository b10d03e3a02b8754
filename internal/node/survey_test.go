package node_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"castor/internal/base/mono"
	"castor/internal/node"
	"castor/internal/node/nodetest"
	"castor/internal/survey"
	"castor/internal/wire"
)

// surveyFrom returns the result of a host's survey, and how long that took.
func surveyFrom(tb testing.TB, m *nodetest.Mesh, h *nodetest.Host) (result survey.Result, took time.Duration) {
	tb.Helper()
	h.Do(func(now mono.Time, n *node.Node) {
		if err := n.Survey(now, func(r survey.Result) { result = r }); err != nil {
			tb.Fatal(err)
		}
	})
	took = m.Until(5*time.Second, "the survey", func() bool { return result.Nodes != nil })
	return result, took
}

// namesWith lists the nodes of a result that meet a condition.
func namesWith(r survey.Result, meets func(survey.Entry) bool) (names []string) {
	for _, e := range r.Nodes {
		if e.Certificate != nil && meets(e) {
			names = append(names, e.Certificate.Name)
		}
	}
	return names
}

func reporters(r survey.Result) []string {
	return namesWith(r, func(e survey.Entry) bool { return e.Evidence == survey.Reported })
}

// linksOf returns a result's links by their ends, as in "a-b". One that only b claims is "b>a".
func linksOf(r survey.Result) map[string]survey.Link {
	names, links := map[wire.IDPrefix]string{}, map[string]survey.Link{}
	for _, e := range r.Nodes {
		if names[e.Prefix] = "?"; e.Certificate != nil {
			names[e.Prefix] = e.Certificate.Name
		}
	}
	for _, l := range r.Links {
		if a, b := names[l.Source], names[l.Target]; l.OneSided {
			links[a+">"+b] = l
		} else {
			links[min(a, b)+"-"+max(a, b)] = l
		}
	}
	return links
}

// gridPaths returns the rows and the columns of a grid, whose first corner is n0x0.
func gridPaths(rows, columns int) (paths []string) {
	line := func(length int, name func(int) string) {
		names := make([]string, length)
		for i := range names {
			names[i] = name(i)
		}
		paths = append(paths, strings.Join(names, "-"))
	}
	for row := range rows {
		line(columns, func(column int) string { return fmt.Sprintf("n%dx%d", row, column) })
	}
	for column := range columns {
		line(rows, func(row int) string { return fmt.Sprintf("n%dx%d", row, column) })
	}
	return paths
}

// withReleased returns a mesh in which the hosts whose names start with "old" know only roll calls.
func withReleased(tb testing.TB, seed uint8, paths ...string) *nodetest.Mesh {
	tb.Helper()
	m := nodetest.NewSeeded(tb, seed)
	m.Configure = func(h *nodetest.Host) {
		if h.Config.Shell.Version = "v-" + h.Name; strings.HasPrefix(h.Name, "old") {
			h.Config.Without = wire.FeatureSurveys | wire.FeatureReceipts
		}
	}
	for _, path := range paths {
		m.Link(path)
	}
	m.Run(5 * time.Second)
	return m
}

func TestASurveyShowsEveryNodeLinkGatewayAndVersion(t *testing.T) {
	m := withReleased(t, 1, "a-b-c-gate", "b-d-c")
	advertise(t, m, "gate", "0.0.0.0/0")
	m.Run(20 * time.Second)
	r, took := surveyFrom(t, m, m.Host("a"))
	if names := reporters(r); !slices.Equal(names, []string{"a", "b", "c", "d", "gate"}) || !r.Complete || took > 200*ms {
		t.Fatalf("%v reported in %v", names, took)
	}
	for _, e := range r.Nodes {
		if name := e.Certificate.Name; e.Version != "v-"+name || e.Uptime < 20*time.Second || (len(e.Serves) == 1) != (name == "gate") {
			t.Errorf("%s is %+v", name, e)
		}
	}
	links := linksOf(r)
	for _, name := range []string{"a-b", "b-c", "c-gate", "b-d", "c-d"} {
		if l, shown := links[name]; !shown || l.Quality != wire.Good || len(r.Links) != 5 {
			t.Errorf("%s is not good in %+v", name, links)
		}
	}
}

func TestANodeAloneSurveysItself(t *testing.T) {
	m := nodetest.New(t, "a")
	for range 20 {
		if r, _ := surveyFrom(t, m, m.Host("a")); len(r.Nodes) != 1 || !r.Complete {
			t.Fatalf("the result is %+v", r)
		}
	}
}

func TestASurveyIsCompleteAcrossPoorLinks(t *testing.T) {
	const path = "a-b-c-d-e-f-g"
	for _, loss := range []float64{0.3, 0.5} {
		var slowest time.Duration
		for seed := range uint8(20) {
			m := withReleased(t, seed, path, "g-h-i-j")
			m.Shape(path, 0, loss)
			m.Run(12 * time.Second) // long enough for some links to fall silent, and too short for any to be removed
			r, took := surveyFrom(t, m, m.Host("a"))
			if slowest = max(slowest, took); len(reporters(r)) != 10 || len(r.Links) != 9 {
				t.Errorf("loss %v, seed %d: %v reported %v", loss, seed, reporters(r), linksOf(r))
			}
		}
		t.Logf("at a loss of %v the slowest took %v", loss, slowest)
	}
}

func TestASurveyOfTwoHundredNodesTakesUnderFiveSeconds(t *testing.T) {
	for name, paths := range map[string][]string{"grid": gridPaths(10, 20), "line": gridPaths(1, 200)} {
		for _, loss := range []float64{0, 0.3} {
			if name == "line" && loss > 0 {
				continue // no packet would cross 199 such links in time either
			}
			m := withReleased(t, 1, paths...)
			for _, path := range paths {
				m.Shape(path, 2, loss)
			}
			r, took := surveyFrom(t, m, m.Host("n0x0"))
			if t.Logf("a %s of 2 Mbit/s with a loss of %v took %v", name, loss, took); len(reporters(r)) != 200 || !r.Complete {
				t.Errorf("%d nodes reported", len(reporters(r)))
			}
		}
	}
}

func TestASurveyShowsReleasedNodesAndThoseBehindThem(t *testing.T) {
	m := withReleased(t, 1, "a-b-old1-old2-old3-c-d-old4-e", "d-f")
	r, took := surveyFrom(t, m, m.Host("a"))
	old := namesWith(r, func(e survey.Entry) bool { return e.Released && e.Reachable })
	if !slices.Equal(reporters(r), []string{"a", "b", "c", "d", "e", "f"}) || !slices.Equal(old, []string{"old1", "old2", "old3", "old4"}) {
		t.Errorf("in %v, %v reported, and %v are released", took, reporters(r), old)
	}
	links := linksOf(r)
	for _, name := range []string{"a-b", "b>old1", "c>old3", "c-d", "d>old4", "e>old4", "d-f"} {
		if _, shown := links[name]; !shown || len(links) != 7 {
			t.Errorf("%s is not among %v", name, links)
		}
	}
}

func TestASurveyMostlyGetsAcrossAPoorReleasedRelay(t *testing.T) {
	const seeds = 20
	whole := 0
	for seed := range uint8(seeds) {
		m := withReleased(t, seed, append(gridPaths(3, 3), "a-old-n0x0")...)
		m.Shape("a-old-n0x0", 0, 0.3)
		m.Run(30 * time.Second)
		if r, _ := surveyFrom(t, m, m.Host("a")); len(reporters(r)) == 10 {
			whole++
		}
	}
	// The roll call is a flood, which nothing acknowledges.
	if t.Logf("%d of %d surveys were whole", whole, seeds); whole < seeds*2/3 {
		t.Fail()
	}
}

func TestALeafReportsAndRelaysNothing(t *testing.T) {
	m := withReleased(t, 1, "a-b-leaf-c")
	m.Host("leaf").Do(func(_ mono.Time, n *node.Node) { n.SetLeaf(true) })
	r, took := surveyFrom(t, m, m.Host("a"))
	_, linked := linksOf(r)["leaf>c"]
	if !slices.Equal(namesWith(r, func(e survey.Entry) bool { return e.Reachable }), []string{"a", "b", "leaf"}) || !linked || !r.Complete || took > 2*time.Second {
		t.Errorf("in %v, %v reported %v", took, reporters(r), linksOf(r))
	}
	if r, _ := surveyFrom(t, m, m.Host("leaf")); len(reporters(r)) != 4 {
		t.Errorf("to the leaf, %v reported", reporters(r))
	}
}

func TestANodeThatHasJustDiedIsNamedAndMarked(t *testing.T) {
	m := withReleased(t, 1, "a-b-c")
	m.Host("c").Stop()
	r, _ := surveyFrom(t, m, m.Host("a"))
	if _, marked := linksOf(r)["b>c"]; !marked || r.Complete || r.Nodes[2].Reachable {
		t.Errorf("the result is %+v", r)
	}
}

func TestAnIdleLinkShowsThatItHasTurnedPoorOrBeenMended(t *testing.T) {
	m := nodetest.New(t)
	m.Configure = func(h *nodetest.Host) {
		if h.Name == "c" {
			h.Config.Shell.Tunnel = func(wire.Port) bool { return true }
		}
	}
	m.Link("a-b-c")
	m.Connect(m.Host("a"), m.Host("c"))
	m.Stream(m.Host("a"), m.Host("c"), 200, 10*ms) // its receipts speak well of the link
	m.Shape("a-b", 0, 0.3)
	m.Run(2 * time.Minute)
	r, _ := surveyFrom(t, m, m.Host("a"))
	if poor, good := linksOf(r)["a-b"], linksOf(r)["b-c"]; poor.Quality != wire.Poor || good.Quality != wire.Good || poor.Cost <= good.Cost || good.Medium != wire.MediumUDP {
		t.Errorf("the links are %+v", linksOf(r))
	}
	m.Stream(m.Host("a"), m.Host("c"), 200, 10*ms)
	m.Shape("a-b", 0, 0)
	m.Run(5 * time.Minute)
	if mended := m.Host("a").Status().Neighbors[0]; mended.Quality != wire.Good {
		t.Errorf("the mended link is %+v", mended)
	}
}

func TestSurveysInARowAreAllComplete(t *testing.T) {
	m := withReleased(t, 1, "a-b-c")
	fresh := 0
	for i := range 100 {
		r, _ := surveyFrom(t, m, m.Host("a"))
		if len(reporters(r)) != 3 || r.Age > 5500*ms || i < 6 && r.Age > 0 {
			t.Fatalf("survey %d is %+v", i, r)
		} else if r.Age == 0 {
			fresh++
		}
		m.Run(300 * ms)
	}
	if fresh != 6+5 {
		t.Errorf("%d surveys were made in 30 s", fresh)
	}
}

func TestASurveyLeavesRoutingAloneAndNothingBehind(t *testing.T) {
	m := withReleased(t, 1, gridPaths(4, 4)...)
	a, z := m.Hosts()[0], m.Hosts()[15]
	m.Connect(a, z)
	routing := func() (all []string) {
		for _, h := range m.Hosts() {
			s := h.Status()
			all = append(all, fmt.Sprint(s.Counters.PKTsUnicast, s.Counters.PKTsBroadcast, len(s.Flows), len(s.Peers), h.NextHop(z), h.Node.Pins()))
			for _, n := range s.Neighbors {
				all = append(all, n.Cost.String())
			}
		}
		return all
	}
	m.Run(5 * time.Second)
	before := routing()
	for _, h := range m.Hosts()[:6] {
		surveyFrom(t, m, h)
	}
	if after := routing(); !slices.Equal(before, after) {
		t.Errorf("%v became %v", before, after)
	}
	m.Run(time.Second)
	m.Air = func(f *nodetest.Frame) {
		if f.Kind() == wire.KindControl {
			t.Fatalf("%s goes on sending", f.From.Name)
		}
	}
	m.Run(15 * time.Second)
	for _, table := range z.Node.Usage() {
		if table.Name == "inquiries" && table.Used > 0 {
			t.Errorf("%d inquiries are left", table.Used)
		}
	}
}
