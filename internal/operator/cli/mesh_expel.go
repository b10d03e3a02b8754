package cli

import (
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"castor/internal/trust/identity"
)

func newExpelCommand(a *app) *cobra.Command {
	var options meshOptions
	cmd := &cobra.Command{
		Use:   "expel NODE",
		Short: "Put a lost device out of a shared-secret mesh",
		Long: `Revoke the key of a node, given by name, IPv4 address or id. It need not be in
reach. The device holds no secret, so it can't come back under another key; a
person who knows the secret can, until "castord mesh secret" changes that.`,
		Args:              oneArgument("a node's name, IPv4 address or id"),
		ValidArgsFunction: a.completeNodeNames,
		RunE: func(cmd *cobra.Command, args []string) error {
			return a.manage(cmd, options, func(m *manager) error { return m.expel(args[0]) })
		},
	}
	options.addFlags(cmd)
	return cmd
}

// identify returns the key that was first seen with a name or address, so that no later claimant can stand in for it.
func (m *manager) identify(node string) (identity.ID, error) {
	text := strings.TrimSuffix(strings.ToLower(node), ".mesh")
	if !identity.LooksLikeID(text) {
		text = m.own.Known[text]
	}
	id, err := hex.DecodeString(text)
	if err != nil || len(id) != len(identity.ID{}) {
		return identity.ID{}, fmt.Errorf(`this node knows no member %q: it may be put out already; if not, give its id, which "castord mesh status --json" shows on a node that knows it`, node)
	}
	return identity.ID(id), nil
}

func (m *manager) expel(node string) error {
	authority, err := m.authority(`use "castord ca revoke"`)
	// A node that is put out in the middle of a change of keys may already have the new ones.
	if err = cmp.Or(err, m.requireSteady()); err != nil {
		return err
	}
	before, err := m.callRoll()
	if err != nil {
		return err
	}
	id, err := m.identify(node)
	if err != nil {
		return err
	}
	if id.String() == m.own.ID {
		return errors.New("that is this node, and it could not see the order through: run the command on another")
	}
	if len(before.within(roster{{ID: id.String()}})) == 0 && !slices.Contains(m.own.Revoked, id.String()) {
		warn(m.cmd, "this node has never heard of that id: check that it is the right one")
	}
	if err := m.daemon.Revoke(m.ctx, []identity.Revocation{authority.Expel(id)}); err != nil {
		return err
	}
	m.say("%s (id %s) is put out.", printable(node), id)
	wanted := slices.DeleteFunc(before.those(followed, behind), func(e rosterEntry) bool { return e.ID == id.String() })
	all, missing, err := m.await(wanted, m.wait)
	if err != nil {
		return err
	}
	m.sayFollowed(wanted, missing)
	m.advise(before.those(absent).within(all), "Absent, and will learn of it from the first neighbour that has")
	m.advise(before.those(released).within(all), "Of an older release, and will deal with it until they are upgraded or the secret is changed")
	m.say(`It still has the admission key, with which it can read broadcasts: "castord mesh secret" ends that.`)
	return missing.failure()
}
