package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"castor/internal/sim"
	"castor/internal/sim/result"
	"castor/internal/sim/scenario"
	"castor/internal/sim/stats"
)

type study struct {
	name, scenario string
	set            []string
	runs           int
	// variants are each compared with the first.
	variants []variant
	figures  []figure
}

type variant struct {
	protocol string
	set      []string
}

func under(protocol string, set ...string) variant { return variant{protocol, set} }

type figure struct {
	heading string
	// of returns nil if a run had nothing to measure.
	of func(result.Summary) *float64
}

// table runs the study, and returns it as Markdown.
func (s study) table(ctx context.Context, batch sim.Batch) (string, error) {
	batch.Runs = cmp.Or(batch.Runs, s.runs)
	bySeed, err := s.run(ctx, batch)
	if err != nil {
		return "", err
	}
	var text strings.Builder
	fmt.Fprintf(&text, "| %s, seeds %d to %d |", s.name, batch.Seed, batch.Seed+uint64(batch.Runs)-1)
	for _, f := range s.figures {
		fmt.Fprintf(&text, " %s |", f.heading)
	}
	fmt.Fprintf(&text, "\n| --- |%s\n", strings.Repeat(" ---: |", len(s.figures)))
	for i, v := range s.variants {
		fmt.Fprintf(&text, "| %s |", strings.Join(append([]string{v.protocol}, v.set...), " "))
		for _, f := range s.figures {
			fmt.Fprintf(&text, " %s |", f.cell(bySeed, i))
		}
		text.WriteByte('\n')
	}
	return text.String(), nil
}

// run returns each seed's summaries, one for each variant.
func (s study) run(ctx context.Context, batch sim.Batch) (bySeed [][]result.Summary, err error) {
	var experiments []sim.Experiment
	for _, v := range s.variants {
		plan := sim.Plan{Protocols: []string{v.protocol}}
		if plan.Scenario, err = scenario.Load(s.scenario); err != nil {
			return nil, err
		}
		for _, change := range slices.Concat(s.set, v.set) {
			if err := plan.Scenario.Set(change); err != nil {
				return nil, err
			}
		}
		one, err := plan.Experiments()
		if err != nil {
			return nil, err
		}
		experiments = append(experiments, one...)
	}
	for run := range batch.Runs {
		summaries, err := sim.Batch{Seed: batch.Seed + uint64(run), Runs: 1}.Run(ctx, experiments)
		if err != nil {
			return nil, err
		}
		bySeed = append(bySeed, summaries)
	}
	return bySeed, nil
}

// cell gives a variant's mean, and how that differs from the first variant's.
func (f figure) cell(bySeed [][]result.Summary, variant int) string {
	var pairs stats.Paired
	for _, summaries := range bySeed {
		if first, this := f.of(summaries[0]), f.of(summaries[variant]); first != nil && this != nil {
			pairs.Add(*first, *this)
		}
	}
	first, this := pairs.Means()
	interval, known := pairs.Difference()
	if variant == 0 || !known {
		return fmt.Sprintf("%.1f", this)
	}
	return fmt.Sprintf("%.1f (%+.1f ± %.1f)", this, this-first, (interval.High-interval.Low)/2)
}
