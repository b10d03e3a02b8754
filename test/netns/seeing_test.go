//go:build netns

package netns

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"
	"time"

	"castor/internal/lab/air"
	"castor/internal/operator/control"
)

// networkGraph is what any reader of NetJSON takes from "castord map --json", and the links' marks.
type networkGraph struct {
	Type  string
	Nodes []struct {
		ID, Label  string
		Properties control.MapNode
	}
	Links []struct {
		Source, Target string
		Cost           float64
		Properties     control.MapLink
	}
}

func (m *mesh) networkGraph(from string) (g networkGraph) {
	m.t.Helper()
	// The decoder stops before any warning.
	must(m.t, json.NewDecoder(strings.NewReader(m.castord(from, "map", "--json"))).Decode(&g))
	return g
}

func (g networkGraph) labels() (labels []string) {
	for _, n := range g.Nodes {
		labels = append(labels, n.Label)
	}
	return labels
}

// links returns them by their ends, as in "a-b". One that only b claims is "b>a". Their cost is NetJSON's.
func (g networkGraph) links() map[string]control.MapLink {
	labels, links := map[string]string{}, map[string]control.MapLink{}
	for _, n := range g.Nodes {
		labels[n.ID] = n.Label
	}
	for _, l := range g.Links {
		l.Properties.CostMicros = int64(l.Cost)
		if a, b := labels[l.Source], labels[l.Target]; l.Properties.OneSided {
			links[a+">"+b] = l.Properties
		} else {
			links[min(a, b)+"-"+max(a, b)] = l.Properties
		}
	}
	return links
}

// trace returns that of the node a, and the names of its hops.
func (m *mesh) trace(to string) (trace control.Trace, path string) {
	m.t.Helper()
	output, err := m.Node("a").Castord("trace", to, "--json")
	must(m.t, json.Unmarshal([]byte(output), &trace))
	if (err == nil) != trace.Reached {
		m.t.Errorf("%+v ended with %v", trace, err)
	}
	var names []string
	for _, hop := range trace.Hops {
		names = append(names, hop.Name)
	}
	return trace, strings.Join(names, " ")
}

func TestSeeingFindsThePoorLink(t *testing.T) {
	t.Parallel()
	m := start(t, "a-b-c-d-e")
	must(t, m.Shape("c", "d", air.Shape{Loss: 0.3}))
	eventually(t, patience/2, "the trace shows the poor link", func() bool {
		trace, path := m.trace("e.mesh")
		return path == "b c d e" && trace.Hops[2].Quality == control.QualityPoor && trace.Hops[1].Loss == 0 && trace.Hops[3].Loss == 0
	})
	t.Log("\n" + m.castord("a", "trace", "e") + m.castord("a", "ping", "e.mesh", "-c", "20", "-i", "50ms"))

	for range 3 {
		began := time.Now()
		g := m.networkGraph("a")
		within(t, 5*time.Second, "the map", time.Since(began))
		links := g.links()
		if poor := links["c-d"]; g.Type != "NetworkGraph" || len(g.Nodes) != 5 || len(links) != 4 || poor.Quality == control.QualityGood ||
			slices.ContainsFunc([]string{"a-b", "b-c", "d-e"}, func(name string) bool { return links[name].CostMicros >= poor.CostMicros }) {
			t.Fatalf("the map has %v and %+v", g.labels(), links)
		}
	}
	for range 10 {
		mustContain(t, m.castord("a", "nodes"), m.Node("d").IPv4.String(), m.Node("e").IPv4.String())
	}
	t.Log("\n" + m.castord("a", "map"))
	for _, n := range m.status("c").Neighbors {
		if (n.Quality == control.QualityGood) != (n.Name == "b") {
			t.Errorf("c's link to %s is %s", n.Name, n.Quality)
		}
	}
}

func TestSeeingSaysWhereAPathEnds(t *testing.T) {
	t.Parallel()
	m := start(t, "a-b-c-d-e")
	if _, path := m.trace("e"); path != "b c d e" {
		t.Fatalf("the path is %q", path)
	}
	must(t, m.Node("d").Blackhole())
	eventually(t, patience/2, "the trace names the blackhole", func() bool {
		trace, _ := m.trace("e")
		return strings.Contains(trace.Error+trace.Note, "as far as c, and its next hop d")
	})
	m.shutDown("c")
	trace, path := m.trace("e")
	if mustContain(t, trace.Error, "ends at b", "next hop c does not answer"); path != "b" {
		t.Errorf("the path is %q", path)
	}
}
