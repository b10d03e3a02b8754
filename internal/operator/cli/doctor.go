package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"castor/internal/host/wifi"
	"castor/internal/operator/config"
	"castor/internal/operator/doctor"
	"castor/internal/operator/store"
)

func newDoctorCommand(a *app) *cobra.Command {
	var asJSON, asReport bool
	cmd := &cobra.Command{
		Use:   "doctor",
		Short: "Find out why this node does not work",
		Long: `Check privileges, the TUN driver, the config, the keys, each interface and its
radio, the nodes in range, and the host's routes and firewalls, and give a remedy
for each finding. It changes nothing, and works before init and without the
daemon, as far as it can.
The exit code is 1 if any finding is an error.`,
		Args: cobra.NoArgs,
		PreRunE: func(*cobra.Command, []string) error {
			if asJSON && asReport {
				return usageError{errors.New("--report is text: leave --json out")}
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			var radios wifi.Kernel
			defer radios.Close()
			node := a.patient(cmd.Context())
			if asReport {
				node = withoutQuotes(node)
			}
			report := doctor.Examine(doctor.Linux{}, &radios, node)
			switch {
			case asReport:
				_, err = io.WriteString(cmd.OutOrStdout(), renderReport(cmd.Context(), node, report))
				return err // the text is what was asked for, whatever it says
			case asJSON:
				err = writeJSON(cmd.OutOrStdout(), report)
			default:
				_, err = io.WriteString(cmd.OutOrStdout(), renderFindings(report.Findings))
			}
			if err == nil && !report.Healthy {
				return errSilent
			}
			return err
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	cmd.Flags().BoolVar(&asReport, "report", false, "print one text without secrets, to attach to a bug report")
	return cmd
}

func (a *app) patient(ctx context.Context) doctor.Node {
	layout := a.layout()
	node := doctor.Node{Layout: layout, Version: buildVersion(), KeyWarnings: layout.Warnings(), KeysForeign: doctor.ForeignKeys(layout)}
	node.Config, node.ConfigErr = config.Load(layout.Config)
	node.Status, node.StatusErr = a.client().Status(ctx)
	state, err := store.LoadState(layout)
	node.Anchor, node.Moves, node.KeysErr = state.Anchor(), state.Moves, err
	return node
}

func renderFindings(findings []doctor.Finding) string {
	var text strings.Builder
	count := make(map[doctor.Severity]int)
	for _, finding := range findings {
		count[finding.Severity]++
		fmt.Fprintf(&text, "%-8s %-11s %s\n", finding.Severity, finding.Check, printable(finding.Text))
		if finding.Remedy != "" {
			fmt.Fprintf(&text, "%-8s %-11s %s\n", "", "  remedy:", printable(finding.Remedy))
		}
	}
	if count[doctor.OK] == len(findings) {
		text.WriteString("\nNothing is wrong.\n")
	} else {
		fmt.Fprintf(&text, "\nErrors: %d. Warnings: %d.\n", count[doctor.Error], count[doctor.Warning])
	}
	return text.String()
}
