// Scorecard runs a fixed suite of scenarios with two castorlab programs on the
// same seeds, and prints how they differ. `make scorecard` builds the programs
// and runs it; docs/scorecard.md says how to read it.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"syscall"
	"text/tabwriter"

	"castor/internal/sim/progress"
	"castor/internal/sim/protocol/castor"
)

func main() {
	var o options
	flag.StringVar(&o.baseline, "baseline", "", "the baseline's castorlab program")
	flag.StringVar(&o.baselineName, "baseline-name", "the baseline", "what to call the baseline")
	flag.StringVar(&o.tree, "tree", "", "this tree's castorlab program")
	flag.StringVar(&o.without, "without", "", "a mechanism to switch off in this tree")
	flag.StringVar(&o.seed, "seed", "", `the first seed, or "fresh"`)
	flag.IntVar(&o.runs, "runs", 5, "seeds for each case")
	flag.StringVar(&o.only, "only", "", "a regular expression that picks cases by group/name")
	flag.StringVar(&o.cache, "cache", ".cache/scorecard/runs", "the directory that keeps finished runs")
	list := flag.Bool("mechanisms", false, "list the mechanisms, and run nothing")
	flag.Parse()

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	var err error
	if *list {
		err = listMechanisms(os.Stdout)
	} else {
		err = score(ctx, o, suite, os.Stdout, os.Stderr)
	}
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "scorecard:", err)
		os.Exit(1)
	}
}

type options struct {
	baseline, baselineName, tree string
	without, seed, only, cache   string
	runs                         int
}

// score prints the scorecard of some cases. It fails after that if this tree
// delivered a packet altered or twice, which no gain makes up for.
func score(ctx context.Context, o options, all []scenarioCase, out, log io.Writer) error {
	cases, err := pick(all, o.only)
	if err != nil {
		return err
	}
	seeds, err := chooseSeeds(o.seed, o.runs)
	if err != nil {
		return err
	}
	baseline, tree, err := o.programs()
	if err != nil {
		return err
	}
	// This comes first, so that an interrupted scorecard can be resumed on its fresh seeds.
	fmt.Fprintf(out, "%s against %s, on seeds %d to %d (SEED=%[3]d)\n", tree.name, baseline.name, seeds[0], seeds[len(seeds)-1])

	runner := runner{cache: cache(o.cache), workers: runtime.GOMAXPROCS(0)}
	rows := make([]row, len(cases))
	for i, c := range cases {
		rows[i].scenarioCase = c
		for _, seed := range seeds {
			rows[i].pairs = append(rows[i].pairs, pair{runner.add(baseline, c, seed), runner.add(tree, c, seed)})
		}
	}
	meter := progress.New(log, "scorecard")
	err = runner.run(ctx, meter.Show)
	meter.Clear()
	if ctx.Err() != nil {
		return fmt.Errorf("interrupted: finished runs are kept, so run it again with SEED=%d to resume", seeds[0])
	} else if err != nil {
		return err
	}
	writeReport(out, rows)
	return callOutCorruption(out, rows)
}

func (o options) programs() (baseline, tree *program, err error) {
	if o.baseline == "" || o.tree == "" {
		return nil, nil, errors.New("two programs are needed: run `make scorecard`, or give -baseline and -tree")
	}
	if baseline, err = openProgram(o.baselineName, o.baseline); err != nil {
		return nil, nil, err
	}
	baseline.mayRefuse = true
	if tree, err = openProgram("This tree", o.tree); err != nil {
		return nil, nil, err
	}
	if o.without != "" {
		tree.name, tree.flags = tree.name+" without "+o.without, []string{"--without", o.without}
		err = new(castor.Protocol).SwitchOff(o.without) // a misspelt name fails now, and not minutes later
	}
	return baseline, tree, err
}

func listMechanisms(out io.Writer) error {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	for _, m := range castor.Mechanisms() {
		fmt.Fprintf(table, "%s\t%s\n", m.Name, m.Description)
	}
	return table.Flush()
}
