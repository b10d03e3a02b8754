package cli

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"

	"github.com/spf13/cobra"

	"castor/internal/operator/authority"
	"castor/internal/operator/control"
	"castor/internal/operator/store"
	"castor/internal/operator/textfile"
	"castor/internal/trust/identity"
)

// ca is what the authority's commands share.
type ca struct {
	*app
	passphraseFile string
}

func newCACommand(a *app) *cobra.Command {
	c := &ca{app: a}
	cmd := &cobra.Command{
		Use:   "ca",
		Short: "Run an offline authority, which admits and revokes nodes",
		Long: `Run an offline authority. Its key stays off the mesh, so no member can claim
another's name, address or subnet, and any member can be revoked.

Here --dir is the authority's folder, by default castor-ca in this directory.`,
		Args: noArguments,
		RunE: func(*cobra.Command, []string) error {
			return usageError{errors.New("name a command: init, sign, show, revoke, rekey, channel or adopt")}
		},
	}
	cmd.PersistentFlags().StringVar(&c.passphraseFile, "passphrase-file", "", "read the passphrase of the authority's key from this `file`, or from standard input if it is -")
	cmd.AddCommand(c.initCommand(), c.signCommand(), c.showCommand(), c.revokeCommand(), c.rekeyCommand(), c.channelCommand(), c.adoptCommand())
	return cmd
}

func (c *ca) folder() string { return cmp.Or(c.dir, "castor-ca") }

func (c *ca) initCommand() *cobra.Command {
	var network string
	var encrypt bool
	cmd := &cobra.Command{
		Use:   "init",
		Short: "Make the authority of a new mesh",
		Args:  noArguments,
		RunE: func(cmd *cobra.Command, _ []string) error {
			prefix, err := netip.ParsePrefix(network)
			if err != nil {
				return usageError{fmt.Errorf("--network: %q is not a network such as 10.77.0.0/16", network)}
			}
			if err := authority.ValidateNetwork(prefix); err != nil {
				return usageError{fmt.Errorf("--network: %w", err)}
			}
			passphrase := ""
			if encrypt || cmd.Flags().Changed("passphrase-file") {
				if passphrase, err = c.passphrase(cmd, true); err != nil {
					return err
				}
			}
			if passphrase != "" && textfile.IsWeak(passphrase) {
				warn(cmd, "the passphrase is easy to guess for whoever gets a copy of the key: use five or more random words")
			}
			if err := authority.Create(c.folder(), prefix, passphrase); err != nil {
				return err
			}
			return c.with(cmd, func(f *authority.Folder) error {
				_, err := fmt.Fprintf(cmd.OutOrStdout(), "The authority of mesh %s is in %s. Keep that folder off the mesh, and back it up.\n"+
					"On each node, run \"castord init --name NAME --interface IF --request FILE\", and bring the file to \"castord ca sign\".\n",
					control.MeshName(f.Mesh()), c.folder())
				return err
			})
		},
	}
	cmd.Flags().StringVar(&network, "network", "10.77.0.0/16", "the IPv4 `network` from which nodes get their addresses")
	cmd.Flags().BoolVar(&encrypt, "encrypt", false, "ask for a passphrase, and encrypt the key with it; --passphrase-file implies this")
	return cmd
}

func (c *ca) revokeCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "revoke NODE",
		Short: "End a node's membership for good",
		Long:  "Revoke the key of a node, given by name, address or id. This cannot be undone.",
		Args:  oneArgument("a node's name, address or id"),
		RunE: func(cmd *cobra.Command, args []string) error {
			return c.with(cmd, func(f *authority.Folder) error {
				node, err := f.Find(args[0])
				if err != nil {
					return err
				}
				signer, err := c.unlock(cmd, f)
				if err != nil {
					return err
				}
				if err := f.Revoke(signer, node.Key); err != nil {
					return err
				}
				_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s (id %s) is revoked.\nTake a copy of %s to any one node, and run \"castord revoke revocations.toml\" there.\n",
					node.Name, node.ID, f.RevocationsPath())
				return err
			})
		},
	}
}

func (c *ca) with(cmd *cobra.Command, use func(*authority.Folder) error) error {
	f, err := authority.Open(c.folder())
	if err != nil {
		return err
	}
	defer f.Close()
	if warning := store.Exposure(authority.KeyPath(c.folder())); warning != "" {
		warn(cmd, warning)
	}
	return use(f)
}

func (c *ca) unlock(cmd *cobra.Command, f *authority.Folder) (signer identity.Authority, err error) {
	passphrase := ""
	if f.Encrypted() {
		if passphrase, err = c.passphrase(cmd, false); err != nil {
			return signer, err
		}
	}
	return f.Unlock(passphrase)
}

// passphrase asks twice for one that is new.
func (c *ca) passphrase(cmd *cobra.Command, isNew bool) (string, error) {
	const flag = "--passphrase-file for the authority's key, which needs a passphrase"
	return takeSecret(cmd, c.passphraseFile, flag, "Passphrase of the authority's key: ", isNew)
}
