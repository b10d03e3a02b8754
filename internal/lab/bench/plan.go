package bench

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"
	"time"

	"castor/internal/lab"
)

// Plan says what to measure.
type Plan struct {
	// Rows are names or shell patterns, such as "tcp-*".
	Rows       []string
	Contenders []Contender
	// Programs are the paths of the contenders' daemons.
	Programs map[Contender]string
	Rounds   int
	// Duration is that of one transfer. Slower experiments take a multiple.
	Duration time.Duration
	// Seed moves the nodes of the first round; each later round takes the next.
	Seed uint64
	// MovingNodes is the size of the moving mesh.
	MovingNodes int
}

// Validate refuses a plan that names something unknown, or measures nothing.
func (p Plan) Validate() error {
	if p.Rounds < 1 {
		return errors.New("there must be at least one round")
	}
	if p.Duration < time.Second || p.Duration > time.Hour {
		return errors.New("the duration must lie between a second and an hour")
	}
	if p.MovingNodes < lab.FewestRoamingNodes || p.MovingNodes > mostHosts {
		return fmt.Errorf("the moving mesh must have from %d to %d nodes", lab.FewestRoamingNodes, mostHosts)
	}
	for _, contender := range p.Contenders {
		if !slices.Contains(Contenders, contender) {
			return fmt.Errorf("there is no contender %q: choose from %v", contender, Contenders)
		}
	}
	for _, pattern := range p.Rows {
		if !slices.ContainsFunc(Rows(), Plan{Rows: []string{pattern}}.wants) {
			return fmt.Errorf("no row matches %q", pattern)
		}
	}
	if len(p.Entrants()) == 0 {
		return errors.New("none of these contenders takes part in any of these rows")
	}
	return nil
}

func (p Plan) wants(row Row) bool {
	return slices.ContainsFunc(p.Rows, func(pattern string) bool {
		matches, _ := path.Match(pattern, row.Name) // a bad pattern matches nothing
		return matches
	})
}

// Entrants returns the plan's contenders that take part in any of its rows.
func (p Plan) Entrants() []Contender {
	return slices.DeleteFunc(slices.Clone(Contenders), func(c Contender) bool {
		return !slices.ContainsFunc(catalog, func(e experiment) bool { return slices.Contains(p.entrantsOf(e), c) })
	})
}

func (p Plan) entrantsOf(e experiment) []Contender {
	if !slices.ContainsFunc(e.rows, p.wants) {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(e.contenders), func(c Contender) bool { return !slices.Contains(p.Contenders, c) })
}

// Run measures, and writes a line to progress for each trial. Even with an
// error, the report holds all that was measured.
func (p Plan) Run(ctx context.Context, progress io.Writer) (*Report, error) {
	return p.run(ctx, catalog, progress)
}

func (p Plan) run(ctx context.Context, experiments []experiment, progress io.Writer) (*Report, error) {
	report := &Report{
		Version: reportVersion, Machine: thisMachine(), Contenders: p.Entrants(),
		Rounds: p.Rounds, DurationSeconds: p.Duration.Seconds(), Seed: p.Seed, MovingNodes: p.MovingNodes,
	}
	failed := 0
	for _, e := range experiments {
		entrants := p.entrantsOf(e)
		if len(entrants) == 0 {
			continue
		}
		results := p.newResults(e)
		report.Results = append(report.Results, results...)
		for turn := range p.Rounds * len(entrants) {
			// Another contender goes first in each round.
			round := turn / len(entrants)
			contender := entrants[(turn+round)%len(entrants)]
			got, err := e.run(ctx, trial{
				contender: contender, program: p.Programs[contender],
				duration: p.Duration, seed: p.Seed + uint64(round), movingNodes: p.MovingNodes,
			})
			if ctx.Err() != nil {
				return report, errors.New("the benchmark was cut short")
			}
			if err != nil {
				failed++
			}
			for _, result := range results {
				result.record(contender, got, err)
			}
			fmt.Fprintf(progress, "round %d of %d, %s: %s\n", round+1, p.Rounds, contender, describe(results, got, err))
		}
	}
	if failed > 0 {
		return report, fmt.Errorf("%d of the trials failed", failed)
	}
	return report, nil
}

func (p Plan) newResults(e experiment) []*Result {
	var results []*Result
	for _, row := range e.rows {
		if !p.wants(row) {
			continue
		}
		result := &Result{Row: row, Samples: map[Contender]*Samples{}}
		if row.Floor != nil {
			result.Verdict = Unknown
		}
		results = append(results, result)
	}
	return results
}

func describe(results []*Result, got figures, err error) string {
	if err != nil {
		return fmt.Sprintf("%s failed: %v", results[0].Name, err)
	}
	var parts []string
	for _, result := range results {
		if value, measured := got[result.Name]; measured {
			parts = append(parts, fmt.Sprintf("%s %s %s", result.Name, threeDigits(value), result.Unit))
		}
	}
	return strings.Join(parts, ", ")
}
