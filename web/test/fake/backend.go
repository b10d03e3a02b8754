package main

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"castor/internal/operator/control"
	"castor/internal/operator/doctor"
)

var errBusy = errors.New("the mesh is busy with other surveys")

func (m *mesh) Examine(context.Context) (string, doctor.Report, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	passed := slices.Repeat([]doctor.Finding{{Severity: doctor.OK}}, 14)
	return m.survey.Nodes[0].Name, doctor.Report{Findings: append(passed, m.findings...)}, nil
}

func (m *mesh) Map(context.Context) (control.Map, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.busy {
		return control.Map{}, errBusy
	}
	return m.survey, nil
}

// Trace takes the cheapest path that has no dropping relay. One to a dropping node ends a hop short,
// and one to a released node has a gap.
func (m *mesh) Trace(_ context.Context, target string) (control.Trace, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	at := slices.IndexFunc(m.survey.Nodes, func(n control.MapNode) bool { return n.IPv6.String() == target })
	if m.busy || at < 0 {
		return control.Trace{}, errBusy
	}
	to := m.survey.Nodes[at]
	hops, found := m.paths()[to.ID]
	trace := control.Trace{Name: to.Name, Address: to.IPv6, Hops: append([]control.Hop{}, hops...), Reached: found && !to.Drops}
	if !trace.Reached {
		trace.Hops, trace.Error = trace.Hops[:max(len(hops)-1, 0)], fmt.Sprintf("%s does not answer", to.Name)
	}
	for _, hop := range trace.Hops {
		trace.RTTMillis += hop.DelayMillis
	}
	if to.Released && len(hops) > 2 {
		trace.Hops = []control.Hop{hops[0], {Name: to.Name, ID: to.ID, AfterGap: true}}
		trace.Note = fmt.Sprintf("the path after %s is unknown", hops[0].Name)
	}
	return trace, nil
}

// paths is Bellman and Ford's search, by id.
func (m *mesh) paths() map[string][]control.Hop {
	nodes := map[string]control.MapNode{}
	for _, n := range m.survey.Nodes {
		nodes[n.ID] = n
	}
	paths, costs := map[string][]control.Hop{m.survey.Self: nil}, map[string]int64{m.survey.Self: 0}
	for changed := true; changed; {
		changed = false
		for _, link := range m.survey.Links {
			for _, ends := range [][2]string{{link.Source, link.Target}, {link.Target, link.Source}} {
				from, to := nodes[ends[0]], nodes[ends[1]]
				cost, reached := costs[from.ID]
				if best, known := costs[to.ID]; reached && !from.Drops && (!known || cost+link.CostMicros < best) {
					hop := control.Hop{Name: to.Name, ID: to.ID, IPv4: to.IPv4, DelayMillis: float64(link.CostMicros) / 150, Measured: true, Loss: link.Loss, Quality: link.Quality}
					paths[to.ID], costs[to.ID], changed = append(slices.Clone(paths[from.ID]), hop), cost+link.CostMicros, true
				}
			}
		}
	}
	return paths
}
