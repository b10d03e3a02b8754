package main

import (
	"slices"

	"castor/internal/sim/stats"
)

// row is a case and its runs.
type row struct {
	scenarioCase
	pairs []pair
}

// pair is the two runs of one seed.
type pair struct {
	baseline, tree *run
}

// sample is one figure of a pair, in the figure's unit. A side is nil if it lacks the figure.
type sample struct{ baseline, tree *float64 }

func (s sample) paired() bool { return s.baseline != nil && s.tree != nil }

// samples returns a figure for each seed.
func (r row) samples(f figure) (samples []sample) {
	value := func(one *run) *float64 {
		if v := f.of(r.scenarioCase, one.outcome); v != nil {
			return new(*v * f.scale)
		}
		return nil
	}
	for _, p := range r.pairs {
		samples = append(samples, sample{value(p.baseline), value(p.tree)})
	}
	return samples
}

// pool returns each seed's mean over the cases that both sides measured. Cases
// with one seed may share their nodes' places, so only seeds are independent.
func pool(rows []row, f figure) (pooled []sample) {
	bySeed := make([][]sample, len(rows[0].pairs))
	for _, r := range rows {
		for i, s := range r.samples(f) {
			if s.paired() {
				bySeed[i] = append(bySeed[i], s)
			}
		}
	}
	for _, samples := range bySeed {
		pooled = append(pooled, mean(samples))
	}
	return pooled
}

// mean returns each side's mean over the samples that have it.
func mean(samples []sample) sample {
	side := func(of func(sample) *float64) *float64 {
		var mean stats.Ratio
		for _, s := range samples {
			if v := of(s); v != nil {
				mean.Add(*v, 1)
			}
		}
		if v, ok := mean.Value(); ok {
			return &v
		}
		return nil
	}
	return sample{side(func(s sample) *float64 { return s.baseline }), side(func(s sample) *float64 { return s.tree })}
}

type verdict uint8

const (
	// untested is for fewer than two pairs, and identical for pairs that do not differ at all.
	untested verdict = iota
	identical
	unclear
	better
	worse
)

// comparison is one figure of a case or of a group, over all seeds.
type comparison struct {
	figure figure
	means  sample
	// difference is this tree's less the baseline's.
	difference stats.Interval
	verdict    verdict
}

func compare(f figure, samples []sample) comparison {
	c := comparison{figure: f, means: mean(samples)}
	var paired stats.Paired
	pairs := slices.DeleteFunc(slices.Clone(samples), func(s sample) bool { return !s.paired() })
	for _, s := range pairs {
		paired.Add(*s.baseline, *s.tree)
	}
	difference, ok := paired.Difference()
	if !ok {
		return c
	}
	c.means, c.difference = mean(pairs), difference
	switch {
	case difference == stats.Interval{}:
		c.verdict = identical
	case difference.Low <= 0 && difference.High >= 0:
		c.verdict = unclear
	case difference.High < 0 == f.lessIsBetter:
		c.verdict = better
	default:
		c.verdict = worse
	}
	return c
}
