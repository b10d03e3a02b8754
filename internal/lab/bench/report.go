package bench

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
)

// reportVersion changes when a key of the JSON is renamed, removed or changes its meaning.
const reportVersion = 1

// Report is the output of "castorlab bench --json".
type Report struct {
	Version         int         `json:"version"`
	Machine         Machine     `json:"machine"`
	Rounds          int         `json:"rounds"`
	DurationSeconds float64     `json:"duration_s"`
	Seed            uint64      `json:"seed"`
	MovingNodes     int         `json:"moving_nodes"`
	Contenders      []Contender `json:"contenders"`
	Results         []*Result   `json:"rows"`
}

// Result is one row with its figures.
type Result struct {
	Row
	Samples map[Contender]*Samples `json:"results"`
	// Ratio is Castor's median over that of the best of the floor's rivals.
	Ratio   float64 `json:"ratio,omitempty"`
	Verdict Verdict `json:"verdict,omitempty"`
}

// Samples are one contender's figures in one row, round by round.
type Samples struct {
	// Median is nil if no trial succeeded.
	Median *float64  `json:"median"`
	Values []float64 `json:"samples,omitempty"`
	Errors []string  `json:"errors,omitempty"`
}

// record takes this row's share of a trial's outcome.
func (r *Result) record(contender Contender, got figures, err error) {
	value, measured := got[r.Name]
	if err == nil && !measured {
		return
	}
	if r.Samples[contender] == nil {
		r.Samples[contender] = &Samples{}
	}
	if s := r.Samples[contender]; err != nil {
		s.Errors = append(s.Errors, err.Error())
	} else {
		s.Values = append(s.Values, value)
		sorted := slices.Sorted(slices.Values(s.Values))
		s.Median = new((sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2)
	}
	if r.Floor != nil {
		r.Verdict, r.Ratio = r.Floor.judge(r.Samples)
	}
}

// Unproven returns the rows whose floors are not shown to hold.
func (r *Report) Unproven() []string {
	var names []string
	for _, result := range r.Results {
		if result.Floor != nil && result.Verdict != Holds {
			names = append(names, result.Name)
		}
	}
	return names
}

// WriteTable writes the medians for people.
func (r *Report) WriteTable(out io.Writer) error {
	fmt.Fprintf(out, "%s\nMedians; rounds: %d, duration: %g s, seed: %d, moving nodes: %d\n\n",
		r.Machine, r.Rounds, r.DurationSeconds, r.Seed, r.MovingNodes)
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	header := []string{"row", "unit"}
	for _, contender := range r.Contenders {
		header = append(header, string(contender))
	}
	fmt.Fprintln(table, strings.Join(append(header, "ratio", "floor", "verdict"), "\t"))
	for _, result := range r.Results {
		cells := []string{result.Name, result.Unit}
		for _, contender := range r.Contenders {
			cells = append(cells, result.Samples[contender].cell())
		}
		ratio, floor, verdict := "-", "-", "-"
		if result.Ratio != 0 {
			ratio = fmt.Sprintf("%.2f", result.Ratio)
		}
		if result.Floor != nil {
			floor, verdict = result.Floor.String(), string(result.Verdict)
		}
		fmt.Fprintln(table, strings.Join(append(cells, ratio, floor, verdict), "\t"))
	}
	return table.Flush()
}

func (s *Samples) cell() string {
	switch {
	case s == nil:
		return "-"
	case s.Median == nil:
		return "failed"
	case len(s.Errors) > 0:
		return fmt.Sprintf("%s (%d failed)", threeDigits(*s.Median), len(s.Errors))
	}
	return threeDigits(*s.Median)
}

func threeDigits(value float64) string {
	if value <= 0 {
		return "0"
	}
	return strconv.FormatFloat(value, 'f', min(3, max(0, 2-int(math.Floor(math.Log10(value))))), 64)
}
