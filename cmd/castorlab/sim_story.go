package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"castor/internal/sim"
	"castor/internal/sim/dice"
	"castor/internal/sim/protocol/castor"
	"castor/internal/sim/story"
)

// checkStory refuses the flags that make no sense with --story, or without it.
func (f *simFlags) checkStory(given func(flag string) bool) error {
	switch {
	case !given("story") && f.everyStep:
		return errors.New("--every-step is for a story: add --story N")
	case !given("story"):
		return nil
	case f.runs > 1:
		return errors.New("a story is of one run: leave out --runs, and choose the run with --seed")
	case f.sweep != "":
		return errors.New("a story is of one run: replace --sweep by --set with one value")
	case len(f.protocols) > 1:
		return errors.New("a story is of one run: give --protocol one name")
	}
	for _, flag := range []string{"json", "details", "plots", "list", "show"} {
		if given(flag) {
			return fmt.Errorf("--story prints only the story, as text: leave out --%s", flag)
		}
	}
	return nil
}

// tellStory runs one experiment with a tracer in every node.
func tellStory(cmd *cobra.Command, e sim.Experiment, flags *simFlags) error {
	p, traceable := e.Protocol.(castor.Protocol)
	if !traceable {
		return usageError{fmt.Errorf("%s gives no reasons for its steps: use --protocol %s or %s", e.Label.Protocol, sim.Castor, sim.CastorPaper)}
	}
	detail := story.Brief
	if flags.everyStep {
		detail = story.EveryStep
	}
	s, err := story.New(&e.Scenario, dice.Seed(flags.seed), flags.story, detail)
	if err != nil {
		return usageError{fmt.Errorf("--story: %w", err)}
	}
	p.TracerFor = s.TracerFor
	e.Protocol = p
	if _, err := runBatch(cmd, []sim.Experiment{e}, flags); err != nil {
		return err
	}
	return s.Write(cmd.OutOrStdout())
}
