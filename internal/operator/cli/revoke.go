package cli

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"castor/internal/operator/control"
	"castor/internal/operator/store"
	"castor/internal/trust/identity"
	"castor/internal/trust/revocation"
)

func newRevokeCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use:   "revoke FILE",
		Short: "Hand the authority's revocations to the mesh",
		Long: `Hand this node the file that "castord ca revoke" wrote. It passes the revocations
on to all others, now or when it next runs. An older file undoes nothing.`,
		Args:              oneArgument("the authority's revocations.toml"),
		ValidArgsFunction: cobra.FixedCompletions(nil, cobra.ShellCompDirectiveDefault),
		RunE: func(cmd *cobra.Command, args []string) error {
			list, err := store.ReadRevocations(args[0])
			if err != nil {
				return err
			}
			result := "The running daemon has the revocations, and passes them on."
			if err = a.client().Revoke(cmd.Context(), list); errors.Is(err, control.ErrNotRunning) {
				result, err = "The revocations are stored, and will be passed on once castord runs.", storeRevocations(a.layout(), list)
			}
			if err != nil {
				return err
			}
			_, err = fmt.Fprintln(cmd.OutOrStdout(), result)
			return err
		},
	}
}

func storeRevocations(layout store.Layout, list []identity.Revocation) error {
	credentials, err := store.Load(layout)
	if err != nil {
		return err
	}
	known, err := store.LoadRevocations(layout)
	if err != nil {
		return err
	}
	for _, r := range list {
		if err := revocation.Check(credentials, r); err != nil {
			return err
		}
		if !slices.Contains(known, r) {
			known = append(known, r)
		}
	}
	return store.WriteRevocations(layout.Revocations(), known)
}

// standingWarnings says why others would refuse this node. The daemon still runs,
// as this machine's clock may be wrong.
func standingWarnings(credentials identity.Credentials, known []identity.Revocation) []string {
	own := credentials.Certificate
	switch {
	case slices.ContainsFunc(known, func(r identity.Revocation) bool { return r.ID() == own.ID && credentials.Mesh.Signed(r) }):
		return []string{"this node's key is revoked: remove node.key and node.cert, and ask the authority with a new request"}
	case own.Expired(identity.DayOf(time.Now())):
		return []string{fmt.Sprintf("this node's certificate expired on %s: have the authority sign its request again", own.Expires)}
	}
	return nil
}
