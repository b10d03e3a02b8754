package sim

import (
	"context"
	"fmt"
	"runtime"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"castor/internal/sim/dice"
	"castor/internal/sim/engine"
	"castor/internal/sim/protocol"
	"castor/internal/sim/result"
	"castor/internal/sim/scenario"
)

// Experiment is a resolved scenario under one protocol, on one engine.
type Experiment struct {
	Label    result.Label
	Scenario scenario.Scenario
	Protocol protocol.Protocol
	Engine   engine.Start
}

// Batch runs experiments, each with the same seeds.
type Batch struct {
	// Seed is the first of Runs consecutive seeds.
	Seed uint64
	Runs int
	// Workers is how many runs go on at once. Zero means one for each core.
	Workers int
	// Progress, if set, is told the share of the work that is done, never from
	// two goroutines at once.
	Progress func(done float64)
}

// Run returns a summary for each experiment, in their order.
func (b Batch) Run(ctx context.Context, experiments []Experiment) ([]result.Summary, error) {
	group, ctx := errgroup.WithContext(ctx)
	if b.Workers == 0 {
		b.Workers = runtime.GOMAXPROCS(0)
	}
	group.SetLimit(b.Workers)
	advanced := b.meter(experiments)
	runs := make([][]result.Run, len(experiments))
	for i := range experiments {
		e := &experiments[i]
		runs[i] = make([]result.Run, b.Runs)
		for r := range b.Runs {
			seed := dice.Seed(b.Seed + uint64(r))
			group.Go(func() (err error) {
				if ctx.Err() != nil {
					return ctx.Err()
				}
				runs[i][r], err = runOnce(ctx, e, seed, func(d time.Duration) { advanced(e, d) })
				if err != nil {
					return fmt.Errorf("%s, seed %d: %w", e.Label.Protocol, seed, err)
				}
				return nil
			})
		}
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	summaries := make([]result.Summary, len(experiments))
	for i := range experiments {
		summaries[i] = result.Summarize(experiments[i].Label, &experiments[i].Scenario, b.Seed, runs[i])
	}
	return summaries, nil
}

// meter measures progress in seconds simulated for one node.
func (b Batch) meter(experiments []Experiment) func(*Experiment, time.Duration) {
	var lock sync.Mutex
	var done, total float64
	for i := range experiments {
		s := &experiments[i].Scenario
		total += float64(b.Runs*s.Nodes) * length(s).Seconds()
	}
	return func(e *Experiment, step time.Duration) {
		if b.Progress != nil {
			lock.Lock()
			defer lock.Unlock()
			done += float64(e.Scenario.Nodes) * step.Seconds()
			b.Progress(done / total)
		}
	}
}
