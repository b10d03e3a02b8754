package cli

import (
	"io"
	"net/netip"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"castor/internal/operator/authority"
	"castor/internal/operator/control"
	"castor/internal/trust/identity"
)

// authorityReport is the output of "castord ca show --json".
type authorityReport struct {
	Mesh         string              `json:"mesh"`
	Network      netip.Prefix        `json:"network"`
	Encrypted    bool                `json:"encrypted"`
	Certificates []certificateReport `json:"certificates"`
}

type certificateReport struct {
	control.Member
	Expires string `json:"expires"`
	State   string `json:"state"`
	// Clients is the grant to serve plain hosts.
	Clients bool `json:"clients,omitempty"`
}

func (c *ca) showCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "show",
		Short: "List the certificates that the authority has signed",
		Args:  noArguments,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return c.with(cmd, func(f *authority.Folder) error {
				report := describeAuthority(f, identity.DayOf(time.Now()))
				if asJSON {
					return writeJSON(cmd.OutOrStdout(), report)
				}
				var p page
				p.line("mesh %s, network %s, %d signed, %d revoked", report.Mesh, report.Network, len(f.Certificates), len(f.Revocations))
				p.table("NAME,IPV4,ID,SUBNETS,EXPIRES,STATE", rowsOf(report.Certificates, func(c certificateReport) []string {
					grants := joinSubnets(c.Subnets)
					if c.Clients {
						grants = strings.TrimSpace(grants + " clients")
					}
					return []string{c.Name, c.IPv4.String(), c.ID, grants, c.Expires, c.State}
				}))
				_, err := io.WriteString(cmd.OutOrStdout(), p.String())
				return err
			})
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}

func describeAuthority(f *authority.Folder, today identity.Day) authorityReport {
	report := authorityReport{control.MeshName(f.Mesh()), f.Network(), f.Encrypted(), []certificateReport{}}
	for _, c := range f.Certificates {
		entry := certificateReport{control.MemberOf(c), unlessZero(c.Expires, "%s"), "valid", c.Hosts}
		if f.Revoked(c.Key) {
			entry.State = "revoked"
		} else if c.Expired(today) {
			entry.State = "expired"
		}
		report.Certificates = append(report.Certificates, entry)
	}
	return report
}

func joinSubnets(subnets []netip.Prefix) string {
	texts := make([]string, len(subnets))
	for i, subnet := range subnets {
		texts[i] = subnet.String()
	}
	return strings.Join(texts, " ")
}
