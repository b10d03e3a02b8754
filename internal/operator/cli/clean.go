package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"castor/internal/host/daemon"
)

func newCleanCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use:   "clean",
		Short: "Undo the forwarding of a gateway that was killed",
		Long: `Remove the nftables table of a gateway that was killed, and put the kernel's
forwarding settings back as it found them. The service does this by itself, and
so does the next "castord run".`,
		Args: noArguments,
		RunE: func(cmd *cobra.Command, _ []string) error {
			found, err := daemon.Clean(a.layout())
			if err == nil && found {
				_, err = fmt.Fprintln(cmd.OutOrStdout(), "Forwarding is as it was before castord ran.")
			}
			return err
		},
	}
}
