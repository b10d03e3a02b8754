package cli

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"castor/internal/operator/store"
	"castor/internal/operator/textfile"
	"castor/internal/trust/identity"
	"castor/internal/trust/order"
)

// secretRequest is what the operator asked of "mesh secret".
type secretRequest struct {
	newSecretFile, membersFile string
	without                    []string
}

func newSecretCommand(a *app) *cobra.Command {
	var options meshOptions
	var request secretRequest
	cmd := &cobra.Command{
		Use:   "secret",
		Short: "Change the mesh's secret, without an outage",
		Long: `Change the mesh's secret on all nodes, without an outage. Names, addresses and the
Wi-Fi cell stay. Each node gets its new keys sealed to it alone, and never the
secret. Whoever knows the old secret can make nodes, so you confirm the list: on
a terminal, or with a file from "castord mesh members".`,
		Args: noArguments,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if options.secretFile == "-" && request.newSecretFile == "-" {
				return usageError{errors.New("only one of the two secrets can come from standard input")}
			}
			return a.manage(cmd, options, func(m *manager) error { return m.changeSecret(request) })
		},
	}
	options.addFlags(cmd)
	cmd.Flags().StringVar(&request.newSecretFile, "new-secret-file", "", "read the new secret from this `file`, or from standard input if it is - (default: ask)")
	cmd.Flags().StringVar(&request.membersFile, "members", "", "give the new keys to the nodes in this `file`, and don't ask")
	cmd.Flags().StringSliceVar(&request.without, "without", nil, "leave this `node` out; repeat it for several")
	options.addForceFlag(cmd)
	return cmd
}

func (m *manager) changeSecret(request secretRequest) error {
	if m.own.Offline {
		return errors.New(`this mesh has an offline authority, and no secret: use "castord ca rekey"`)
	}
	secret, err := takeSecret(m.cmd, request.newSecretFile, "--new-secret-file", "The new secret: ", true)
	if err != nil {
		return err
	}
	next := identity.AuthorityFromSecret(m.own.MeshName, secret)
	next.Mesh = next.Mesh.At(m.mesh().Anchor())
	keys := next.Mesh.KeysID()
	switch switched := keys == m.draft.Base.Uses; {
	case m.latest.Step() == order.Prepare && keys == m.latest.Accepts:
		return m.resumeChange(request, next)
	case switched && m.latest.Step() == order.Switch:
		return m.settle(next, "The change of secret is finished.")
	case switched:
		return errors.New(`the mesh has that secret already: "castord mesh status" shows who has followed`)
	case m.latest.Step() == order.Switch:
		return errors.New("the mesh has switched to another new secret than this one: finish with that first")
	case slices.ContainsFunc(m.own.Spent, func(spent []byte) bool { return bytes.Equal(spent, keys[:]) }):
		return errors.New("a change to that secret was given up, and a node that is now unwanted may have kept its keys: choose another")
	case textfile.IsWeak(secret):
		warn(m.cmd, weakSecretWarning)
	}
	return m.beginChange(request, next)
}

const catchUpAdvice = `run "castord init --new-keys" with the new secret on each, and restart castord`

// resumeChange goes on with the nodes that were granted the keys. None can be struck from those: it may have the keys already.
func (m *manager) resumeChange(request secretRequest, next identity.Authority) error {
	nodes, err := m.callRoll()
	if err != nil {
		return err
	}
	plan := order.Resume(m.latest, m.own.Pages, next)
	granted, err := grantees(plan, nodes)
	if err != nil {
		return errors.New(`this node does not know who has the new keys: go on where the change was begun, or run "castord mesh cancel" and choose another secret`)
	}
	var listed roster
	if request.membersFile != "" {
		list, err := store.ReadMembers(request.membersFile)
		if err != nil {
			return err
		}
		for _, member := range list.Nodes {
			listed = append(listed, rosterEntry{ID: member.ID.String()})
		}
	}
	for _, e := range granted {
		if slices.Contains(request.without, e.Name) || slices.Contains(request.without, e.ID) || listed != nil && len(roster{e}.within(listed)) == 0 {
			return fmt.Errorf(`%s may have the keys of that secret already: to leave it out, run "castord mesh cancel" and choose another secret`, e.Name)
		}
	}
	return m.changeKeys(keyChange{plan, nodes, catchUpAdvice})
}

func (m *manager) beginChange(request secretRequest, next identity.Authority) error {
	present, err := m.authority("")
	if err != nil {
		return err
	}
	nodes, err := m.callRoll()
	if err != nil {
		return err
	}
	if err := cmp.Or(m.requireNoCountdown(), m.requireNoReleased(nodes)); err != nil {
		return err
	}
	members, err := m.chooseMembers(request, nodes)
	if err != nil {
		return err
	}
	change := order.KeyChange{From: present.Mesh.Authority, To: next, Random: rand.Reader}
	for _, member := range members {
		c, err := next.Issue(member.Claims)
		if err != nil {
			return err
		}
		change.Members = append(change.Members, c)
	}
	plan, err := m.draft.ChangeKeys(change)
	if err != nil {
		return err
	}
	plan.Authorize(present)
	return m.changeKeys(keyChange{plan, nodes, catchUpAdvice})
}

// chooseMembers returns the nodes that the operator has confirmed.
func (m *manager) chooseMembers(request secretRequest, nodes roster) ([]store.Member, error) {
	members := m.membersOf(nodes)
	if request.membersFile != "" {
		list, err := store.ReadMembers(request.membersFile)
		if err != nil {
			return nil, err
		}
		if list.Authority != m.mesh().Authority {
			return nil, fmt.Errorf(`%s is of another mesh, or from before a change of secret: write it anew with "castord mesh members"`, request.membersFile)
		}
		members = slices.DeleteFunc(list.Nodes, func(member store.Member) bool { return slices.Contains(m.own.Revoked, member.ID.String()) })
	}
	for _, node := range request.without {
		before := len(members)
		members = slices.DeleteFunc(members, func(member store.Member) bool {
			return member.ID.String() == node || !identity.LooksLikeID(node) && member.Name == node
		})
		if len(members) == before && !slices.ContainsFunc(nodes, func(e rosterEntry) bool { return e.Name == node }) {
			return nil, fmt.Errorf(`--without: there is no node %q; "castord mesh status" lists them`, node)
		}
	}
	if !slices.ContainsFunc(members, func(member store.Member) bool { return member.ID.String() == m.own.ID }) {
		return nil, errors.New("this node is not among those that get the new keys: run the command on one that is")
	}
	if request.membersFile != "" {
		return members, nil
	}
	return members, m.confirm(members, nodes)
}

// membersOf returns the nodes that have answered, except any that claims another's name or address.
func (m *manager) membersOf(nodes roster) (members []store.Member) {
	for _, e := range nodes.those(followed, behind, released) {
		if c, err := m.mesh().Verify(e.node.Certificate); err == nil && !e.node.Disputed {
			members = append(members, store.Member{Certificate: c, ServesHosts: e.node.ServesHosts})
		} else {
			warn(m.cmd, fmt.Sprintf("%s (id %s) is left out: it has shown no certificate, or claims what another key was seen with first", e.Name, e.ID))
		}
	}
	return members
}

func membersTable(members []store.Member) string {
	var p page
	p.table("NAME,IPV4,ID,SUBNETS", rowsOf(members, func(m store.Member) []string {
		return []string{m.Name, m.IPv4.Addr().String(), m.ID.String(), joinSubnets(m.Subnets)}
	}))
	return strings.TrimPrefix(p.String(), "\n")
}

func (m *manager) confirm(members []store.Member, nodes roster) error {
	input, isTerminal := terminalOf(m.cmd.InOrStdin())
	if !isTerminal {
		return usageError{errors.New(`give --members, a list from "castord mesh members" that you have read, or a terminal to ask on`)}
	}
	m.say("%s", membersTable(members))
	m.advise(nodes.those(absent), "Absent, and will need the new secret by hand")
	agreed := false
	err := conductInterview(input, m.cmd.ErrOrStderr(), []func(*interview) error{func(talk *interview) error {
		return talk.ask(fmt.Sprintf("Give the new keys to these %s? [y/N] ", countNodes(len(members))), func(answer string) error {
			agreed = slices.Contains([]string{"y", "yes"}, strings.ToLower(answer))
			return nil
		})
	}})
	if err == nil && !agreed {
		return errors.New("nothing was ordered: leave out any that you don't know with --without")
	}
	return err
}

func newMembersCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use:   "members FILE",
		Short: "Write the list of the nodes that answer now",
		Long: `Write the list of the nodes that answer now, for "castord mesh secret --members"
or "castord ca adopt". Read it, and delete any node that you don't know.`,
		Args:              oneArgument("the file to write"),
		ValidArgsFunction: cobra.FixedCompletions(nil, cobra.ShellCompDirectiveDefault),
		RunE: func(cmd *cobra.Command, args []string) error {
			return a.manage(cmd, meshOptions{}, func(m *manager) error { return m.listMembers(args[0]) })
		},
	}
}

func (m *manager) listMembers(path string) error {
	if m.own.Offline {
		return errors.New(`this mesh has an offline authority, whose own record lists the members: see "castord ca show"`)
	}
	nodes, err := m.callRoll()
	if err != nil {
		return err
	}
	members := store.Members{Authority: m.mesh().Authority, Draft: m.draft, Nodes: m.membersOf(nodes)}
	if err := store.WriteMembers(path, members); err != nil {
		return err
	}
	m.say("%s\n%s has %s. Delete any that you don't know.", membersTable(members.Nodes), path, countNodes(len(members.Nodes)))
	m.advise(nodes.those(absent), "Absent, and not in the list")
	return nil
}
