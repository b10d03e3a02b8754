package cli

import (
	"context"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"castor/internal/host/names"
	"castor/internal/operator/control"
	"castor/internal/trust/identity"
)

const (
	minPingInterval = 10 * time.Millisecond
	// maxUnanswered probes at once leave half of the control socket's places to others.
	maxUnanswered = 8
)

// pingReport is the output of "castord ping --json".
type pingReport struct {
	Target   string `json:"target"`
	Sent     int    `json:"sent"`
	Received int    `json:"received"`
	// Loss is the share of the probes that had no answer.
	Loss    float64        `json:"loss"`
	Replies []control.Pong `json:"replies"`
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
hop. The round trip is what a program would get: it includes the wait for a
route and for the queue, and any retransmissions. A probe is lost after 5 s.
The other node's daemon answers, so its firewall does not matter. The exit code
is 1 if no probe was answered.`,
		Example: "  castord ping bob",
		Args: func(cmd *cobra.Command, args []string) error {
			if options.interval < minPingInterval {
				return fmt.Errorf("--interval must be at least %s", minPingInterval)
			}
			return oneNode(cmd, args)
		},
		ValidArgsFunction: a.completeNodeNames,
		RunE: func(cmd *cobra.Command, args []string) error {
			ctx, stop := untilInterrupted(cmd.Context())
			defer stop()
			return a.explain(ping(ctx, cmd.OutOrStdout(), a.client(), nodeName(args[0]), options))
		},
	}
	cmd.Flags().UintVarP(&options.count, "count", "c", 4, "stop after this `number` of probes; 0 goes on until Ctrl-C")
	cmd.Flags().DurationVarP(&options.interval, "interval", "i", time.Second, "wait this `time` between probes")
	cmd.Flags().BoolVar(&options.asJSON, "json", false, "print one JSON object at the end")
	return cmd
}

// oneNode accepts the name or the address of one node.
func oneNode(cmd *cobra.Command, args []string) error {
	if len(args) != 1 {
		return fmt.Errorf("%s takes one node's name or address", cmd.Name())
	}
	if _, err := netip.ParseAddr(args[0]); err == nil {
		return nil
	}
	return identity.ValidateName(nodeName(args[0]))
}

// nodeName takes a name as DNS has it, too.
func nodeName(text string) string {
	return strings.TrimSuffix(strings.TrimSuffix(strings.ToLower(text), "."), "."+names.Domain)
}

type probeResult struct {
	control.Pong
	err error
}

// startProbes sends them at a steady pace, as a program would, whether or not the earlier ones have been answered.
func startProbes(ctx context.Context, client control.Client, target string, options pingOptions) <-chan chan probeResult {
	results := make(chan chan probeResult, maxUnanswered-1) // and the reader has one
	go func() {
		defer close(results)
		for sent := uint(1); ; sent++ {
			result := make(chan probeResult, 1)
			select {
			case results <- result:
			case <-ctx.Done():
				return
			}
			go func() {
				pong, err := client.Ping(ctx, target)
				result <- probeResult{pong, err}
			}()
			if sent == options.count || !pause(ctx, options.interval) {
				return
			}
		}
	}()
	return results
}

func ping(ctx context.Context, out io.Writer, client control.Client, target string, options pingOptions) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	report := pingReport{Target: target, Replies: []control.Pong{}}
	var trips []float64
	var retransmitted int
	for pending := range startProbes(ctx, client, target, options) {
		result := <-pending
		if result.err != nil && ctx.Err() != nil {
			continue // it was interrupted
		} else if result.err != nil {
			return result.err
		}
		if report.Replies = append(report.Replies, result.Pong); result.Error == "" {
			trips, retransmitted = append(trips, result.RTTMillis), retransmitted+min(result.Retransmissions, 1)
		}
		if !options.asJSON {
			fmt.Fprintln(out, printable(describePong(target, result.Pong)))
		}
	}
	report.Sent, report.Received = len(report.Replies), len(trips)
	report.Loss = float64(report.Sent-report.Received) / float64(max(report.Sent, 1))
	var err error
	if options.asJSON {
		err = writeJSON(out, report)
	} else {
		_, err = fmt.Fprintf(out, "%d of %d answered%s%s%s\n", report.Received, report.Sent, note(report.Loss > 0, ", "+percent(report.Loss)+" lost"),
			unlessZero(retransmitted, ", %d only when sent again"), summarizeTrips(trips))
	}
	if err == nil && report.Received == 0 {
		return errSilent
	}
	return err
}

func describePong(target string, pong control.Pong) string {
	if pong.Error != "" {
		return fmt.Sprintf("%s: %s", target, pong.Error)
	}
	line := fmt.Sprintf("%s (%s): %.2f ms%s", pong.Name, pong.Address, pong.RTTMillis, unlessZero(pong.FirstHop, ", first hop %s"))
	// An earlier release's daemon tells no PathRTTMillis.
	switch waited := pong.RTTMillis - pong.PathRTTMillis; {
	case pong.Retransmissions > 0:
		line += fmt.Sprintf(", sent %d times", pong.Retransmissions+1)
	case pong.PathRTTMillis > 0 && waited >= 1:
		line += fmt.Sprintf(", after waiting %.0f ms", waited)
	}
	return line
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
	var known []string
	if status, err := a.client().Status(cmd.Context()); err == nil && len(args) == 0 {
		for _, neighbor := range status.Neighbors {
			known = append(known, neighbor.Name)
		}
		for _, peer := range status.Peers {
			known = append(known, peer.Name)
		}
	}
	slices.Sort(known)
	return slices.DeleteFunc(slices.Compact(known), func(name string) bool { return name == "" }), cobra.ShellCompDirectiveNoFileComp
}
