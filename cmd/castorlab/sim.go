package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"castor/internal/sim"
	"castor/internal/sim/plot"
	"castor/internal/sim/progress"
	"castor/internal/sim/result"
	"castor/internal/sim/scenario"
)

func newSimCommand() *cobra.Command {
	var flags simFlags
	cmd := &cobra.Command{
		Use:   "sim [SCENARIO]",
		Short: "Run the daemon's core on simulated Wi-Fi",
		Long: `Run the daemon's core on simulated Wi-Fi.

SCENARIO is a name from --list, a scenario file (TOML) or a topology (.json).
Without one it is Table I of the Castor report: 100 moving nodes and five flows.
The same command always prints the same result.`,
		Example: `  castorlab sim --blackholes 0.2 --protocol castor,castor-paper --runs 10
  castorlab sim g-call --engine ns3 --protocol castor,olsr,oracle
  castorlab sim wormhole --plots plots
  castorlab sim blackhole --story 1
  castorlab sim load --sweep traffic.rate=4,16,64`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			name := scenario.DefaultName
			if len(args) > 0 {
				name = args[0]
			}
			return simulate(cmd, name, &flags)
		},
	}
	flags.register(cmd)
	return cmd
}

func simulate(cmd *cobra.Command, name string, flags *simFlags) error {
	out := cmd.OutOrStdout()
	if err := flags.checkStory(cmd.Flags().Changed); err != nil {
		return usageError{err}
	}
	if flags.list {
		return listScenarios(out)
	}
	s, err := scenario.Load(name)
	if errors.Is(err, scenario.ErrUnknown) {
		return usageError{fmt.Errorf("%w: `castorlab sim --list` shows the names", err)}
	}
	if err != nil {
		return err
	}
	experiments, err := flags.experiments(cmd, s)
	if err != nil {
		// A file that is wrong as it stands is a failure, not wrong usage.
		if own := s.Resolve(); own != nil && own.Error() == err.Error() {
			return scenario.Locate(name, err)
		}
		return usageError{err}
	}
	if flags.show {
		text, err := experiments[0].Scenario.TOML()
		if err == nil {
			_, err = out.Write(text)
		}
		return err
	}
	if cmd.Flags().Changed("story") {
		return tellStory(cmd, experiments[0], flags)
	}

	summaries, err := runBatch(cmd, experiments, flags)
	if err != nil {
		return err
	}
	return errors.Join(writeSummaries(out, summaries, flags), savePlots(flags.plots, summaries))
}

func runBatch(cmd *cobra.Command, experiments []sim.Experiment, flags *simFlags) ([]result.Summary, error) {
	meter := progress.New(cmd.ErrOrStderr(), "simulating")
	defer meter.Clear()
	return sim.Batch{Seed: flags.seed, Runs: flags.runs, Progress: meter.Show}.Run(cmd.Context(), experiments)
}

func writeSummaries(out io.Writer, summaries []result.Summary, flags *simFlags) error {
	if !flags.json {
		return result.WriteTable(out, summaries, flags.details)
	}
	for _, summary := range summaries {
		if err := json.NewEncoder(out).Encode(summary); err != nil {
			return err
		}
	}
	return nil
}

func savePlots(dir string, summaries []result.Summary) error {
	path := func(name string) string { return filepath.Join(dir, summaries[0].Scenario+"-"+name+".svg") }
	switch {
	case dir == "":
		return nil
	case summaries[0].Sweep == "":
		return plot.Timeline(summaries).Save(path("timeline"))
	}
	for _, figure := range []plot.Figure{plot.Delivery, plot.Air, plot.Goodput} {
		if err := plot.Sweep(summaries, figure).Save(path(figure.Name)); err != nil {
			return err
		}
	}
	return nil
}

func listScenarios(out io.Writer) error {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	for _, name := range scenario.List() {
		s, err := scenario.Load(name)
		if err != nil {
			return err
		}
		fmt.Fprintf(table, "%s\t%s\n", name, s.Description)
	}
	return table.Flush()
}
