package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sync/errgroup"
)

// run is one seed of one case under one program.
type run struct {
	program *program
	args    []string
	key     string
	seconds int

	// Once it has run, one of these is set.
	outcome outcome
	refused bool
}

func (r *run) String() string { return r.program.path + " " + strings.Join(r.args, " ") }

// runner collects runs, and then does those that its cache lacks.
type runner struct {
	cache   cache
	workers int
	runs    []*run
}

// add returns a run to be done. Identical programs get the same one.
func (r *runner) add(p *program, c scenarioCase, seed uint64) *run {
	args := c.arguments(p.flags, seed)
	key := hash(fmt.Appendf(nil, "%s %q", p.hashes[c.engine], args))
	if i := slices.IndexFunc(r.runs, func(known *run) bool { return known.key == key }); i >= 0 {
		if !p.mayRefuse {
			r.runs[i].program = p // a refusal is then this tree's too, and so an error
		}
		return r.runs[i]
	}
	r.runs = append(r.runs, &run{program: p, args: args, key: key, seconds: max(c.seconds, 1)})
	return r.runs[len(r.runs)-1]
}

// run does the longest first, so that no core idles at the end. It stops at the first failure.
func (r *runner) run(ctx context.Context, progress func(done float64)) error {
	var due []*run
	var total, done int
	for _, one := range r.runs {
		var cached bool
		if one.outcome, cached = r.cache.load(one.key); !cached {
			due, total = append(due, one), total+one.seconds
		}
	}
	slices.SortStableFunc(due, func(a, b *run) int { return cmp.Compare(b.seconds, a.seconds) })

	var mutex sync.Mutex
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(r.workers)
	for _, one := range due {
		group.Go(func() error {
			if err := r.do(ctx, one); err != nil {
				return fmt.Errorf("%s: %w", one, err)
			}
			mutex.Lock()
			defer mutex.Unlock()
			done += one.seconds
			progress(float64(done) / float64(total))
			return nil
		})
	}
	return group.Wait()
}

func (r *runner) do(ctx context.Context, one *run) error {
	text, err := one.program.run(ctx, one.args)
	if errors.Is(err, errRefused) && one.program.mayRefuse {
		one.refused = true
		return nil
	} else if err != nil {
		return err
	}
	if one.outcome, err = parseOutcome(text); err != nil {
		return fmt.Errorf("its output is not the JSON of one run: %w", err)
	}
	return r.cache.store(one.key, text)
}
