package cli

import (
	"fmt"
	"io"
	"strconv"

	"github.com/spf13/cobra"

	"castor/internal/operator/control"
)

func newTraceCommand(a *app) *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "trace NAME",
		Short: "Show the path that traffic takes to a node",
		Long: `Probe a node, given by name or by address, and then follow this node's traffic to
it from relay to relay. Each hop shows the round trip and the loss of the link
that leads to it. The exit code is 1 if the node did not answer.`,
		Example:           "  castord trace bob",
		Args:              oneNode,
		ValidArgsFunction: a.completeNodeNames,
		RunE: func(cmd *cobra.Command, args []string) error {
			target := nodeName(args[0])
			trace, err := a.client().Trace(cmd.Context(), target)
			if err != nil {
				return a.explain(err)
			}
			if asJSON {
				err = writeJSON(cmd.OutOrStdout(), trace)
			} else {
				_, err = io.WriteString(cmd.OutOrStdout(), renderTrace(target, trace))
			}
			if err == nil && !trace.Reached {
				return errSilent
			}
			return err
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}

func renderTrace(target string, t control.Trace) string {
	var p page
	if t.Name != "" && t.Address.IsValid() {
		target = fmt.Sprintf("%s (%s)", t.Name, t.Address)
	}
	if t.Reached {
		p.line("%s answers in %.2f ms", target, t.RTTMillis)
	} else {
		p.line("%s does not answer", target)
	}
	var rows [][]string
	for i, h := range t.Hops {
		row := []string{strconv.Itoa(i + 1), h.Name, h.IPv4.String(), unlessZero(h.DelayMillis, "%.2f ms"), percent(h.Loss), string(h.Quality)}
		if h.AfterGap {
			row[0], row[4] = "?", ""
		}
		rows = append(rows, row)
	}
	p.table("HOP,NODE,IPV4,DELAY,LOSS,LINK", rows)
	if end := t.Error + t.Note; end != "" {
		p.line("")
		p.line("! %s", end)
	}
	return p.String()
}
