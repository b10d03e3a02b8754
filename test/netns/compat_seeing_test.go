//go:build netns && compat

package netns

import (
	"slices"
	"testing"

	"castor/internal/lab/topology"
)

func TestCompatSeeing(t *testing.T) {
	forEachRelease(t, func(t *testing.T, release build) {
		m := prepare(t, topology.Chains("a-b-old1-old2-old3-c-d"))
		m.install(release, "old1", "old2", "old3")
		must(t, m.Start())
		m.awaitNeighbors()

		g := m.networkGraph("a")
		if !slices.Equal(g.labels(), []string{"a", "b", "c", "d", "old1", "old2", "old3"}) {
			t.Fatalf("the map has %v", g.labels())
		}
		for i, n := range g.Nodes {
			if upgraded, p := i < 4, n.Properties; p.Reported != upgraded || p.Released == upgraded || upgraded && p.Version != m.status("a").Version {
				t.Errorf("%s is %+v", n.Label, p)
			}
		}
		for _, name := range []string{"a-b", "b>old1", "c>old3", "c-d"} {
			if _, shown := g.links()[name]; !shown {
				t.Errorf("%s is not among %v", name, g.links())
			}
		}
		t.Log("\n" + m.castord("a", "map"))

		trace, path := m.trace("d")
		if mustContain(t, trace.Note, "after old1 is unknown", "too old"); path != "b old1 d" || !trace.Hops[2].AfterGap {
			t.Errorf("the trace is %+v", trace)
		}
		mustContain(t, m.castord("old2", "nodes"), m.Node("a").IPv4.String(), m.Node("d").IPv4.String())
	})
}
