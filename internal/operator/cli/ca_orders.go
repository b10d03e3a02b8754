package cli

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"castor/internal/operator/authority"
	"castor/internal/operator/store"
	"castor/internal/trust/identity"
)

// ordering runs write with the folder's key and the file for its orders, and says how to give those.
func (c *ca) ordering(cmd *cobra.Command, out, applyFlags string, write func(*authority.Folder, identity.Authority) (summary string, err error)) error {
	return c.with(cmd, func(f *authority.Folder) error {
		signer, err := c.unlock(cmd, f)
		if err != nil {
			return err
		}
		summary, err := write(f, signer)
		if err != nil {
			return err
		}
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s\nTake %s to any one node, privately, and run \"castord mesh apply %s%s\" there.\n",
			summary, out, filepath.Base(out), applyFlags)
		return err
	})
}

func addOutFlag(cmd *cobra.Command, out *string, name string) {
	cmd.Flags().StringVar(out, "out", name, "write the orders to this `file`")
}

func (c *ca) rekeyCommand() *cobra.Command {
	var out string
	cmd := &cobra.Command{
		Use:   "rekey",
		Short: "Give every node that is not revoked a new admission key",
		Long: `Make a new admission key, and seal it to every node that is not revoked. A revoked
node can then no longer read broadcasts or cause handshakes. Certificates that
are signed from now on have the new key, so apply the orders first.`,
		Args: noArguments,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return c.ordering(cmd, out, "", func(f *authority.Folder, signer identity.Authority) (string, error) {
				return fmt.Sprintf("The new admission key is sealed to %s.", countNodes(len(f.Members()))), f.Rekey(signer, out)
			})
		},
	}
	addOutFlag(cmd, &out, "rekey.orders")
	return cmd
}

func (c *ca) channelCommand() *cobra.Command {
	var out string
	var request channelRequest
	cmd := &cobra.Command{
		Use:   "channel CHANNEL",
		Short: "Move all radios to another channel at one moment",
		Args:  oneArgument("the new channel's number"),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := request.parse(args[0]); err != nil {
				return usageError{err}
			}
			if request.from == 0 {
				return usageError{errors.New(`give --from, the channel that the radios are on now; "castord mesh status" on a node shows it`)}
			}
			return c.ordering(cmd, out, "", func(f *authority.Folder, signer identity.Authority) (string, error) {
				return fmt.Sprintf("The radios on channel %d are to move to %d.", request.from, request.to), f.MoveRadios(signer, request.move(), request.delay, out)
			})
		},
	}
	request.addFlags(cmd, "the `channel` that the radios are on now")
	addOutFlag(cmd, &out, "channel.orders")
	return cmd
}

func (c *ca) adoptCommand() *cobra.Command {
	var out string
	var servers []string
	cmd := &cobra.Command{
		Use:   "adopt FILE",
		Short: "Take over a shared-secret mesh, with its names and addresses",
		Long: `Certify the nodes in a list from "castord mesh members", each with the name,
addresses and subnets that it has, and write the orders that move them to this
authority without an outage. Read the list first: every node in it is admitted.`,
		Args:              oneArgument(`the list from "castord mesh members"`),
		ValidArgsFunction: cobra.FixedCompletions(nil, cobra.ShellCompDirectiveDefault),
		RunE: func(cmd *cobra.Command, args []string) error {
			members, err := store.ReadMembers(args[0])
			if err != nil {
				return err
			}
			if err := checkServers(members, servers, cmd.Flags().Changed("clients")); err != nil {
				return err
			}
			return c.ordering(cmd, out, " --secret-file FILE", func(f *authority.Folder, signer identity.Authority) (string, error) {
				return membersTable(members.Nodes) + fmt.Sprintf("\nThese are admitted: %s.", countNodes(len(members.Nodes))), f.Adopt(signer, members, servers, out)
			})
		},
	}
	cmd.Flags().StringSliceVar(&servers, "clients", nil, "let this `node` serve plain hosts; repeat it for several, or give \"\" for none")
	addOutFlag(cmd, &out, "adopt.orders")
	return cmd
}

// checkServers leaves the grant to the operator: any member can say that it serves plain hosts.
func checkServers(members store.Members, granted []string, decided bool) error {
	for _, name := range granted {
		if !slices.ContainsFunc(members.Nodes, func(m store.Member) bool { return m.Name == name }) {
			return usageError{fmt.Errorf("--clients: the list has no node %q", name)}
		}
	}
	var claimants []string
	for _, m := range members.Nodes {
		if m.ServesHosts {
			claimants = append(claimants, m.Name)
		}
	}
	if claimants != nil && !decided {
		return usageError{fmt.Errorf(`these nodes say that they serve plain hosts, which takes a grant: give --clients %s, or only those that you trust with it`,
			strings.Join(claimants, ","))}
	}
	return nil
}
