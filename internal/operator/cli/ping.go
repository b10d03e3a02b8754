package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"castor/internal/operator/control"
	"castor/internal/trust/identity"
)

const minPingInterval = 10 * time.Millisecond

// pingReport is the output of "castord ping --json".
type pingReport struct {
	Target   string         `json:"target"`
	Sent     int            `json:"sent"`
	Received int            `json:"received"`
	Replies  []control.Pong `json:"replies"`
}

type pingOptions struct {
	count    uint
	interval time.Duration
	asJSON   bool
}

func newPingCommand(a *app) *cobra.Command {
	var options pingOptions
	cmd := &cobra.Command{
		Use:   "ping NAME",
		Short: "Show the round trip and the first hop to a node",
		Long: `Probe a node, given by name or by address, and show the round trip and the first
hop. The other node's daemon answers, so its firewall does not matter. The exit
code is 1 if no probe was answered.`,
		Example: "  castord ping bob",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return errors.New("ping takes one node's name or address")
			}
			if options.interval < minPingInterval {
				return fmt.Errorf("--interval must be at least %s", minPingInterval)
			}
			if _, err := netip.ParseAddr(args[0]); err == nil {
				return nil
			}
			return identity.ValidateName(strings.ToLower(args[0]))
		},
		ValidArgsFunction: a.completeNodeNames,
		RunE: func(cmd *cobra.Command, args []string) error {
			ctx, stop := untilInterrupted(cmd.Context())
			defer stop()
			return a.explain(ping(ctx, cmd.OutOrStdout(), a.client(), strings.ToLower(args[0]), options))
		},
	}
	cmd.Flags().UintVarP(&options.count, "count", "c", 4, "stop after this `number` of probes; 0 goes on until Ctrl-C")
	cmd.Flags().DurationVarP(&options.interval, "interval", "i", time.Second, "wait this `time` between probes")
	cmd.Flags().BoolVar(&options.asJSON, "json", false, "print one JSON object at the end")
	return cmd
}

func ping(ctx context.Context, out io.Writer, client control.Client, target string, options pingOptions) error {
	report := pingReport{Target: target, Replies: []control.Pong{}}
	var trips []float64
	for {
		pong, err := client.Ping(ctx, target)
		if ctx.Err() != nil {
			break
		}
		if err != nil {
			return err
		}
		report.Replies = append(report.Replies, pong)
		line := fmt.Sprintf("%s: %s", target, pong.Error)
		if pong.Error == "" {
			trips = append(trips, pong.RTTMillis)
			line = fmt.Sprintf("%s (%s): %.2f ms%s", pong.Name, pong.Address, pong.RTTMillis, unlessZero(pong.FirstHop, ", first hop %s"))
		}
		if !options.asJSON {
			fmt.Fprintln(out, printable(line))
		}
		if uint(len(report.Replies)) == options.count || !pause(ctx, options.interval) {
			break
		}
	}
	report.Sent, report.Received = len(report.Replies), len(trips)
	var err error
	if options.asJSON {
		err = writeJSON(out, report)
	} else {
		_, err = fmt.Fprintf(out, "%d of %d answered%s\n", report.Received, report.Sent, summarizeTrips(trips))
	}
	if err == nil && report.Received == 0 {
		return errSilent
	}
	return err
}

func summarizeTrips(trips []float64) string {
	if len(trips) == 0 {
		return ""
	}
	slices.Sort(trips)
	last := len(trips) - 1
	median := (trips[last/2] + trips[(last+1)/2]) / 2
	return fmt.Sprintf("; least %.2f ms, median %.2f ms, most %.2f ms", trips[0], median, trips[last])
}

func (a *app) completeNodeNames(cmd *cobra.Command, args []string, _ string) ([]string, cobra.ShellCompDirective) {
	var names []string
	if status, err := a.client().Status(cmd.Context()); err == nil && len(args) == 0 {
		for _, neighbor := range status.Neighbors {
			names = append(names, neighbor.Name)
		}
		for _, peer := range status.Peers {
			names = append(names, peer.Name)
		}
	}
	slices.Sort(names)
	return slices.DeleteFunc(slices.Compact(names), func(name string) bool { return name == "" }), cobra.ShellCompDirectiveNoFileComp
}
