package cli

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"castor/internal/operator/control"
)

func newNodesCommand(a *app) *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "nodes",
		Short: "List the nodes that are reachable now",
		Long:  "Ask every node of the mesh to answer, and list those that do.",
		Args:  noArguments,
		RunE: func(cmd *cobra.Command, _ []string) error {
			nodes, err := a.client().Nodes(cmd.Context())
			if err != nil {
				return a.explain(err)
			}
			if asJSON {
				return writeJSON(cmd.OutOrStdout(), map[string][]control.Node{"nodes": nodes})
			}
			var p page
			p.table("NAME,IPV4,IPV6,SUBNETS", rowsOf(nodes, func(n control.Node) []string {
				if n.Disputed {
					n.Name += " (disputed)"
				}
				return []string{n.Name, n.IPv4.String(), n.IPv6.String(), joinSubnets(n.Subnets)}
			}))
			_, err = io.WriteString(cmd.OutOrStdout(), strings.TrimPrefix(p.String(), "\n"))
			return err
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}

func newAcceptCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use:   "accept NODE",
		Short: "Accept the new key of a node that was reinstalled",
		Long: `Forget the key first seen for a name or IPv4 address, and give both to the node
that claims them now, or next. Run it on each node that knew the old key.`,
		Args:              oneArgument("a node's name or IPv4 address"),
		ValidArgsFunction: a.completeNodeNames,
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := a.client().Accept(cmd.Context(), args[0]); err != nil {
				return a.explain(err)
			}
			_, err := fmt.Fprintf(cmd.OutOrStdout(), "The old key of %s is forgotten.\n", printable(args[0]))
			return err
		},
	}
}
