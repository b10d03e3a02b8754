package bench

import (
	"context"
	"errors"
	"time"

	"castor/internal/lab/topology"
)

// experiment is one kind of run, which yields the figures of one or more rows.
type experiment struct {
	contenders []Contender
	rows       []Row
	run        func(context.Context, trial) (figures, error)
}

// figures are the results of one trial, by the name of their row.
type figures map[string]float64

// trial is one contender's turn at an experiment.
type trial struct {
	contender   Contender
	program     string
	duration    time.Duration
	seed        uint64
	movingNodes int
	// settings go at the top of each castord.toml.
	settings string
	// rates are those of all links, or none if no link has a limit.
	rates []ratedLink
	// mtu is that of all interfaces, or zero for air.DefaultMTU.
	mtu int
	// overUDP has Castor use links over UDP. The userspace peers always run over IP.
	overUDP bool
}

// on deploys the contender on a graph for as long as measure runs.
func (t trial) on(ctx context.Context, graph topology.Graph, measure func(*mesh) (figures, error)) (figures, error) {
	m, err := t.deploy(ctx, graph)
	if err != nil {
		return nil, err
	}
	got, err := measure(m)
	return got, errors.Join(err, m.checkDaemons(), m.remove())
}

// onLine deploys the contender on a line, whose ends reach each other.
func (t trial) onLine(ctx context.Context, hops int, measure func(m *mesh, from, to string) (figures, error)) (figures, error) {
	graph := topology.Line(hops + 1)
	return t.on(ctx, graph, func(m *mesh) (figures, error) {
		from, to := graph.Radios[0], graph.Radios[hops]
		if err := m.awaitPath(ctx, from, to); err != nil {
			return nil, err
		}
		return measure(m, from, to)
	})
}
