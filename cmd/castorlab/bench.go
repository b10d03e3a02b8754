package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"castor/internal/lab"
	"castor/internal/lab/air"
	"castor/internal/lab/bench"
)

type benchOptions struct {
	plan          bench.Plan
	contenders    []string
	castord       string
	asJSON, check bool
}

func newBenchCommand() *cobra.Command {
	var o benchOptions
	cmd := &cobra.Command{
		Use:   "bench",
		Short: "Measure Castor beside wireguard-go, Yggdrasil, babeld, batman-adv and the kernel",
		Long: "Runs the contenders in turns on the same emulated network, and prints medians, ratios and\n" +
			"whether Castor's floors hold. \"make bench\" fetches the programs that this needs. All rows at\n" +
			"the defaults take over two hours, on a machine that should do nothing else. Where the kernel\n" +
			"lacks batman-adv, \"make bench-vm\" measures that in a virtual machine.\n\nRows:\n" + describeRows(),
		Example: "  castorlab bench --rows 'tcp-*,ping-3hops' --contenders castor,wireguard-go,yggdrasil --rounds 5",
		Args:    cobra.NoArgs,
		RunE:    func(cmd *cobra.Command, _ []string) error { return o.run(cmd) },
	}
	var everyone []string
	for _, contender := range bench.Contenders {
		everyone = append(everyone, string(contender))
	}
	flags := cmd.Flags()
	flags.StringSliceVar(&o.plan.Rows, "rows", []string{"*"}, "the rows to measure: `names` or shell patterns")
	flags.StringSliceVar(&o.contenders, "contenders", everyone, "the `names` of those to measure")
	flags.IntVar(&o.plan.Rounds, "rounds", 3, "how many turns each contender gets")
	flags.DurationVar(&o.plan.Duration, "duration", 10*time.Second, "the length of a transfer; idle meshes and faults are watched for 4 times that, moving ones for 6")
	flags.Uint64Var(&o.plan.Seed, "seed", 1, "where the moving nodes go in the first round")
	flags.IntVar(&o.plan.MovingNodes, "moving-nodes", lab.RoamingNodes, "the size of the moving mesh; a slow machine needs a smaller one")
	flags.StringVar(&o.castord, "castord", "", "the castord `program` (default: the one beside castorlab, or on the PATH)")
	flags.BoolVar(&o.asJSON, "json", false, "print JSON, with every sample")
	flags.BoolVar(&o.check, "check", false, "exit 1 unless the floor of every chosen row is shown to hold")
	return cmd
}

func describeRows() string {
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	for _, row := range bench.Rows() {
		fmt.Fprintf(table, "  %s\t%s\n", row.Name, row.Meaning)
	}
	_ = table.Flush() // a Builder does not fail
	return text.String()
}

func (o *benchOptions) run(cmd *cobra.Command) error {
	for _, name := range o.contenders {
		o.plan.Contenders = append(o.plan.Contenders, bench.Contender(name))
	}
	if err := o.plan.Validate(); err != nil {
		return usageError{err}
	}
	if err := errors.Join(o.findPrograms(), needTools("ping", "iperf3")); err != nil {
		return err
	}
	if err := air.Sandbox(); err != nil {
		return err
	}
	if err := o.admitBatman(cmd, bench.ProbeBatman); err != nil {
		return err
	}
	report, err := o.plan.Run(cmd.Context(), cmd.ErrOrStderr())
	if unproven := report.Unproven(); err == nil && o.check && len(unproven) > 0 {
		err = fmt.Errorf("these floors are not shown to hold: %s", strings.Join(unproven, ", "))
	}
	return errors.Join(o.write(cmd.OutOrStdout(), report), err)
}

func (o *benchOptions) findPrograms() error {
	o.plan.Programs = map[bench.Contender]string{}
	for _, contender := range o.plan.Entrants() {
		var path string
		var err error
		switch contender {
		case bench.Kernel:
			continue
		case bench.BatmanIV, bench.BatmanV:
			continue // admitBatman finds batctl
		case bench.Castor:
			path, err = findCastord(o.castord)
		default:
			if path, err = exec.LookPath(contender.Program()); err != nil {
				err = fmt.Errorf(`%s is not on the PATH: use "make bench", or leave %s out of --contenders`, contender.Program(), contender)
			}
		}
		if err != nil {
			return err
		}
		// The daemons run in another folder.
		if o.plan.Programs[contender], err = filepath.Abs(path); err != nil {
			return err
		}
	}
	return nil
}

// admitBatman needs the sandbox, to try the kernel. A version that cannot run is
// an error only if it was asked for by name.
func (o *benchOptions) admitBatman(cmd *cobra.Command, probe func(context.Context, bench.Contender) (string, error)) error {
	for _, contender := range o.plan.Entrants() {
		if !contender.IsBatman() {
			continue
		}
		batctl, err := probe(cmd.Context(), contender)
		switch {
		case err == nil:
			o.plan.Programs[contender] = batctl
		case cmd.Flags().Changed("contenders"):
			return fmt.Errorf("%s cannot run: %w", contender, err)
		default:
			fmt.Fprintf(cmd.ErrOrStderr(), "%s is left out: %v\n", contender, err)
			o.plan.Contenders = slices.DeleteFunc(o.plan.Contenders, func(c bench.Contender) bool { return c == contender })
		}
	}
	return nil
}

func needTools(names ...string) error {
	for _, name := range names {
		if _, err := exec.LookPath(name); err != nil {
			return fmt.Errorf(`%s is not on the PATH: install it, or use "make bench"`, name)
		}
	}
	return nil
}

func (o *benchOptions) write(out io.Writer, report *bench.Report) error {
	if !o.asJSON {
		return report.WriteTable(out)
	}
	encoder := json.NewEncoder(out)
	encoder.SetIndent("", "  ")
	return encoder.Encode(report)
}
