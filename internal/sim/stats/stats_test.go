package stats_test

import (
	"math"
	"testing"

	"castor/internal/sim/stats"
)

func TestAMeanHasStudentsInterval(t *testing.T) {
	var r stats.Ratio
	if _, ok := r.Value(); ok {
		t.Error("a value of no runs")
	}
	r.Add(1, 1)
	r.Add(0, 0)
	if _, ok := r.Margin(); ok {
		t.Error("a margin of one run")
	}
	for _, v := range []float64{2, 3, 4, 5} {
		r.Add(v, 1)
	}
	value, _ := r.Value()
	margin, _ := r.Margin()
	if want := 2.7764 * math.Sqrt(2.5/5); value != 3 || math.Abs(margin-want) > 1e-4 {
		t.Errorf("%v ± %v, want 3 ± %v", value, margin, want)
	}
}

func TestARatioWeighsRunsByTheirSize(t *testing.T) {
	var r stats.Ratio
	r.Add(0, 10)
	r.Add(90, 90)
	if value, _ := r.Value(); value != 0.9 {
		t.Errorf("got %v, want 0.9", value)
	}
}

func TestPairingCancelsWhatASeedDoesToBothRuns(t *testing.T) {
	var p stats.Paired
	p.Add(100, 100)
	if _, ok := p.Difference(); ok {
		t.Error("an interval of one pair")
	}
	for _, pair := range [][2]float64{{500, 501}, {0, 2}, {300, 303}, {100, 104}} {
		p.Add(pair[0], pair[1])
	}
	if first, second := p.Means(); first != 200 || second != 202 {
		t.Errorf("the means are %v and %v, want 200 and 202", first, second)
	}
	got, ok := p.Difference()
	if margin := 2.7764 * math.Sqrt(2.5/5); !ok || math.Abs(got.Low-(2-margin)) > 1e-4 || math.Abs(got.High-(2+margin)) > 1e-4 {
		t.Errorf("got %v, want 2 ± %v", got, margin)
	}
}

func TestPercentileIsTheNearestRank(t *testing.T) {
	for percent, want := range map[int]int{0: 15, 30: 20, 40: 20, 50: 35, 99: 50} {
		if got := stats.Percentile([]int{15, 20, 35, 40, 50}, percent); got != want {
			t.Errorf("p%d is %d, want %d", percent, got, want)
		}
	}
}
