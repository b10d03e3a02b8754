// Evaluate regenerates the tables of docs/evaluation.md, and prints further ones on request.
// `make evaluation` runs it.
package main

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"castor/internal/sim"
	"castor/internal/sim/progress"
	"castor/internal/sim/result"
)

// Seeds from here on are kept for the evaluation. Nothing is tuned on them.
const firstSeed = 1001

func main() {
	e := evaluation{out: os.Stdout}
	flag.StringVar(&e.docs, "docs", "docs", "the directory of evaluation.md")
	flag.StringVar(&e.extra, "extra", ".cache/evaluation", "the directory for the plots of sections that are not on that page")
	flag.Uint64Var(&e.batch.Seed, "seed", firstSeed, "the first seed")
	flag.IntVar(&e.batch.Runs, "runs", 10, "runs for each figure")
	flag.BoolVar(&e.trial, "trial", false, "shrink every experiment, to try the machinery")
	flag.Parse()
	if err := e.regenerate(context.Background(), flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "evaluate:", err)
		os.Exit(1)
	}
}

type evaluation struct {
	docs, extra string
	out         io.Writer
	batch       sim.Batch
	trial       bool
	// done holds the summaries so far, as sections have experiments in common.
	done map[string]result.Summary
}

// regenerate redoes the named sections, or the page's. It saves the page after each.
func (e *evaluation) regenerate(ctx context.Context, names []string) error {
	known := []string{allMulticast, allRivals, allPublished}
	for _, s := range sections() {
		known = append(known, s.name)
	}
	for _, name := range names {
		if !slices.Contains(known, name) {
			return fmt.Errorf("there is no section %q: use some of %s", name, strings.Join(known, ", "))
		}
	}
	if e.batch.Runs < 1 {
		return fmt.Errorf("%d runs measure nothing: use 1 or more", e.batch.Runs)
	}
	for _, s := range sections() {
		group, _, _ := strings.Cut(s.name, "-")
		if wanted := len(names) == 0 && s.onPage || slices.Contains(names, s.name) || slices.Contains(names, group); !wanted {
			continue
		}
		start := time.Now()
		if err := e.redo(ctx, s); err != nil {
			return fmt.Errorf("section %s: %w", s.name, err)
		}
		fmt.Fprintf(os.Stderr, "%s took %v\n", s.name, time.Since(start).Round(time.Second))
	}
	return nil
}

func (e *evaluation) redo(ctx context.Context, s section) error {
	page, printed := filepath.Join(e.docs, cmp.Or(s.page, "evaluation.md")), !s.onPage && s.page == ""
	if _, _, err := splitPage(page, s.name); !printed && err != nil {
		return err // before the work, not after it
	}
	experiments, counts, err := s.experiments(e.trial)
	if err != nil {
		return err
	}
	meter := progress.New(os.Stderr, s.name)
	batch := e.batch
	batch.Progress, batch.Runs = meter.Show, min(batch.Runs, cmp.Or(s.mostRuns, batch.Runs))
	if s.runs > 0 && !e.trial {
		batch.Runs = s.runs
	}
	summaries, err := e.runOnce(ctx, batch, experiments)
	meter.Clear()
	if err != nil {
		return err
	}
	if printed {
		text, err := s.render(summaries, counts, e.extra)
		if err == nil {
			_, err = fmt.Fprintf(e.out, "## %s\n\n%s\n", s.name, strings.ReplaceAll(text, "](plots/", "]("+e.extra+"/plots/"))
		}
		return err
	}
	text, err := s.render(summaries, counts, e.docs)
	if err != nil {
		return err
	}
	return replaceSection(page, s.name, text)
}
