// Package stats sums up independent runs.
package stats

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

// Confidence is the level of every interval.
const Confidence = 0.95

// Ratio estimates a quotient of two totals from each run's part of them. With a
// denominator of one in each run, it is a mean.
type Ratio struct{ numerators, denominators []float64 }

// Add takes one run.
func (r *Ratio) Add(numerator, denominator float64) {
	r.numerators, r.denominators = append(r.numerators, numerator), append(r.denominators, denominator)
}

// Value returns the quotient of the totals. There is none if the denominators are all zero.
func (r *Ratio) Value() (value float64, ok bool) {
	if sum(r.denominators) == 0 {
		return 0, false
	}
	return sum(r.numerators) / sum(r.denominators), true
}

// Margin returns half the width of the confidence interval, by Student's t on
// the runs' residuals. There is none unless two runs or more contribute.
func (r *Ratio) Margin() (margin float64, ok bool) {
	value, _ := r.Value()
	var runs, squares float64
	for i, numerator := range r.numerators {
		if numerator != 0 || r.denominators[i] != 0 {
			residual := numerator - value*r.denominators[i]
			runs, squares = runs+1, squares+residual*residual
		}
	}
	if runs < 2 || sum(r.denominators) == 0 {
		return 0, false
	}
	t := distuv.StudentsT{Sigma: 1, Nu: runs - 1}.Quantile((1 + Confidence) / 2)
	return t * math.Sqrt(squares*runs/(runs-1)) / sum(r.denominators), true
}

// Interval is a confidence interval.
type Interval struct{ Low, High float64 }

// Paired compares two treatments, each of which was run with the same seeds. What a seed
// does to both cancels out, so it needs fewer runs than a comparison of two means.
type Paired struct{ first, second, difference Ratio }

// Add takes the two runs of one seed.
func (p *Paired) Add(first, second float64) {
	p.first.Add(first, 1)
	p.second.Add(second, 1)
	p.difference.Add(second-first, 1)
}

// Means returns each treatment's mean, or zeros if there are no runs.
func (p *Paired) Means() (first, second float64) {
	first, _ = p.first.Value()
	second, _ = p.second.Value()
	return first, second
}

// Difference returns the interval of the mean of second less first. There is none without two pairs.
func (p *Paired) Difference() (_ Interval, ok bool) {
	mean, _ := p.difference.Value()
	margin, ok := p.difference.Margin()
	return Interval{mean - margin, mean + margin}, ok
}

func sum(values []float64) (total float64) {
	for _, v := range values {
		total += v
	}
	return total
}

// Percentile returns the nearest-rank percentile of sorted values, which must not be empty.
func Percentile[T any](sorted []T, percent int) T {
	return sorted[max((int64(len(sorted))*int64(percent)+99)/100, 1)-1]
}
