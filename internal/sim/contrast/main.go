// Contrast prints what one change is worth: each variant of a study beside the
// first, with the interval of their difference, paired by seed. `make contrast` runs it.
package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"os"
	"regexp"

	"castor/internal/sim"
)

// Seeds from here on are kept for the docs. Nothing is tuned on them.
const firstSeed = 1001

func main() {
	var batch sim.Batch
	flag.Uint64Var(&batch.Seed, "seed", firstSeed, "the first seed")
	flag.IntVar(&batch.Runs, "runs", 0, "seeds for each study, in place of its own number")
	only := flag.String("only", "", "a regular expression that chooses studies by name")
	flag.Parse()
	if err := report(context.Background(), os.Stdout, batch, studies(), *only); err != nil {
		fmt.Fprintln(os.Stderr, "contrast:", err)
		os.Exit(1)
	}
}

func report(ctx context.Context, out io.Writer, batch sim.Batch, all []study, only string) error {
	wanted, err := regexp.Compile(only)
	if err != nil {
		return err
	}
	var names []string
	found := false
	for _, s := range all {
		if names = append(names, s.name); !wanted.MatchString(s.name) {
			continue
		}
		found = true
		table, err := s.table(ctx, batch)
		if err != nil {
			return fmt.Errorf("%s: %w", s.name, err)
		}
		if _, err := fmt.Fprintln(out, table); err != nil {
			return err
		}
	}
	if !found {
		return fmt.Errorf("%q matches none of %v", only, names)
	}
	return nil
}
