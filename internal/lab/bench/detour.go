package bench

import (
	"context"

	"castor/internal/lab"
	"castor/internal/lab/air"
	"castor/internal/lab/topology"
)

// ratedLink is a link that carries so many bits a second in each direction.
type ratedLink struct {
	topology.Link
	rate uint64
}

// A metric that counts hops or losses prefers the first of these, and one that
// knows of throughput the other two.
var slowLinkAndDetour = []ratedLink{
	{topology.Link{A: "src", B: "dst"}, 2e6},
	{topology.Link{A: "src", B: "relay"}, 30e6},
	{topology.Link{A: "relay", B: "dst"}, 30e6},
}

// onDetour deploys the contender on those links, over which src reaches the others.
func (t trial) onDetour(ctx context.Context, measure func(*mesh) (figures, error)) (figures, error) {
	t.rates = slowLinkAndDetour
	return t.on(ctx, topology.Chains("src-dst src-relay-dst"), func(m *mesh) (figures, error) {
		if err := m.awaitPaths(ctx, "src", "relay", "dst"); err != nil {
			return nil, err
		}
		return measure(m)
	})
}

func fastDetour(ctx context.Context, t trial) (figures, error) {
	return t.onDetour(ctx, func(m *mesh) (figures, error) {
		// The first route that is found need not be the one that is kept.
		if err := lab.Pause(ctx, 2*t.duration); err != nil {
			return nil, err
		}
		rate, err := m.tcp(ctx, "src", "dst", t.duration)
		return figures{"detour-tcp": rate}, err
	})
}

func (m *mesh) limitRates() error {
	for _, link := range m.rates {
		if err := m.Shape(link.A, link.B, air.Shape{Rate: link.rate}); err != nil {
			return err
		}
	}
	return nil
}
