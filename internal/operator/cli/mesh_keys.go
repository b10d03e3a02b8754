package cli

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"castor/internal/operator/control"
	"castor/internal/operator/store"
	"castor/internal/trust/identity"
	"castor/internal/trust/order"
)

// give hands the daemon an order.
func (m *manager) give(o order.Order, pages [][]byte) error {
	if err := m.daemon.Follow(m.ctx, o, pages); err != nil {
		return err
	}
	return m.refresh()
}

func (m *manager) sayInitFlags() {
	if flags := m.initFlags(); len(flags) > 0 {
		m.say("A new node needs: castord init %s", strings.Join(flags, " "))
	}
}

// keyChange is a change of keys that is ready to be made.
type keyChange struct {
	plan order.Plan
	// nodes is the mesh before the change.
	nodes roster
	// catchUp is what is to be done on a node that has missed it.
	catchUp string
}

var stepTexts = map[order.Step]string{
	order.Prepare: "Each node takes the new keys, and accepts both.",
	order.Switch:  "Each node sends under the new keys.",
	order.Steady:  "Each node forgets the old keys.",
}

// changeKeys takes the steps that the mesh has not taken yet. Each waits for the nodes to store the one before.
func (m *manager) changeKeys(change keyChange) error {
	granted, err := grantees(change.plan, change.nodes)
	if err != nil {
		return err
	}
	wanted, last := granted.those(followed, behind, absent), change.plan.Last()
	if m.force || m.hasPassed(change.plan.Orders[0], last) {
		wanted = wanted.those(followed, behind)
	}
	var missing roster
	for i, o := range change.plan.Orders {
		if m.hasPassed(o, last) {
			continue
		}
		if err := m.refuseRevoked(o, granted); err != nil {
			return err
		}
		m.say("Step %d of %d. %s", i+1, len(change.plan.Orders), stepTexts[o.Step()])
		missing, err = m.takeStep(o, change.plan.Pages, wanted)
		if errors.Is(err, errReplaced) && m.hasPassed(o, last) && m.latest.Step() == order.Steady {
			m.say("The mesh has made this change already, and this node has caught up.")
			return nil
		} else if err != nil {
			return err
		}
		if o.Step() == order.Prepare {
			wanted = wanted.without(missing)
		}
	}
	m.say("Mesh %s has its new keys.", meshLabel(m.own.MeshName, control.MeshName(m.mesh())))
	left := slices.Concat(change.nodes, granted.without(change.nodes)).without(wanted)
	m.advise(left.those(followed, behind, absent), "Left behind. If they don't catch up, and are to stay members, "+change.catchUp)
	m.advise(left.those(released), "Of an older release, or behind one. Upgrade castord, and then "+change.catchUp)
	m.sayInitFlags()
	return missing.failure()
}

// grantees returns the nodes that a plan gives new keys. Those that this node has never heard of are named by their ids.
func grantees(plan order.Plan, known roster) (granted roster, err error) {
	ids, err := plan.Granted()
	for _, id := range ids {
		stranger := roster{{Name: "id " + id.String(), ID: id.String(), State: absent}}
		granted = append(granted, append(known.within(stranger), stranger...)[0])
	}
	return granted, err
}

// hasPassed reports whether this node is beyond an order of the plan that ends with last.
func (m *manager) hasPassed(o, last order.Order) bool {
	switched := m.draft.Base.Uses == last.Uses
	return switched && (o.Uses != last.Uses || m.latest.Serial > o.Serial)
}

// refuseRevoked stops a change that would let a revoked node back in, since revocations end with their authority.
func (m *manager) refuseRevoked(o order.Order, granted roster) error {
	at := slices.IndexFunc(granted, func(e rosterEntry) bool { return slices.Contains(m.own.Revoked, e.ID) })
	if at < 0 || o.Step() == order.Steady {
		return nil
	}
	return fmt.Errorf("the node with the id %s is revoked, but these orders give it the new keys: cancel them if the mesh has a secret, and have new ones made without it", granted[at].ID)
}

// takeStep returns the nodes that are to be left behind.
func (m *manager) takeStep(o order.Order, pages [][]byte, wanted roster) (missing roster, err error) {
	if err := m.give(o, pages); err != nil {
		return nil, err
	}
	if _, missing, err = m.await(wanted, m.wait); err != nil {
		return nil, err
	}
	m.sayFollowed(wanted, missing)
	// A node that has the new keys catches up by itself, so only the first step can strand anyone.
	if o.Step() != order.Prepare || len(missing) == 0 {
		return missing, nil
	}
	if len(missing.within(roster{{ID: m.own.ID}})) > 0 {
		return nil, errors.New("this node itself has not followed, so the change stops here: traffic goes on as before")
	}
	if !m.force {
		return nil, errors.New("the change stops here, and traffic goes on as before: run the command again to wait longer, with --force to go on without waiting for them")
	}
	return missing, nil
}

func newApplyCommand(a *app) *cobra.Command {
	var options meshOptions
	cmd := &cobra.Command{
		Use:   "apply FILE",
		Short: "Give the mesh the orders of its offline authority",
		Long: `Give the mesh the orders that "castord ca rekey", "ca channel" or "ca adopt" has
written. Those of "ca adopt" need the mesh's secret too. On a node that has missed
a change of keys, the same file brings it up to date.`,
		Args:              oneArgument("the authority's file of orders"),
		ValidArgsFunction: cobra.FixedCompletions(nil, cobra.ShellCompDirectiveDefault),
		RunE: func(cmd *cobra.Command, args []string) error {
			plans, err := store.ReadPlans(args[0])
			if err != nil {
				return err
			}
			return a.manage(cmd, options, func(m *manager) error { return m.apply(args[0], plans) })
		},
	}
	options.addFlags(cmd)
	options.addForceFlag(cmd)
	return cmd
}

// choosePlan returns the one that starts from this node's keys, or in which it has come further.
func (m *manager) choosePlan(path string, plans []order.Plan) (order.Plan, error) {
	uses := m.draft.Base.Uses
	at := slices.IndexFunc(plans, func(p order.Plan) bool {
		from := p.Orders[0].Uses
		return from == uses || p.Last().Uses == uses && (m.latest.Step() != order.Switch || m.latest.Accepts == from)
	})
	if at < 0 {
		return order.Plan{}, fmt.Errorf(`%s is for other keys than this node has: check that it is this mesh's, or first apply the orders of "castord ca rekey"`, path)
	}
	plan := plans[at]
	if plan.NeedsAuthorizing() && uses == plan.Orders[0].Uses {
		authority, err := m.authority(path + " is for a mesh that has one")
		if err != nil {
			return plan, err
		}
		plan.Authorize(authority)
	}
	first, last := plan.Orders[0], plan.Last()
	switch begins := uses != last.Uses && m.latest.ID() != first.ID(); {
	case uses == last.Uses && m.latest.Serial > last.Serial, begins && m.latest.Serial >= first.Serial:
		return plan, fmt.Errorf("this node follows a later order than those in %s: if you still want them, have them made again", path)
	case begins && !slices.Equal(first.Moves, m.draft.Base.Moves) && !m.force:
		return plan, fmt.Errorf(`%s would also change the channel: first apply the orders of "castord ca channel", or add --force if this node has missed those`, path)
	}
	return plan, nil
}

func (m *manager) apply(path string, plans []order.Plan) error {
	plan, err := m.choosePlan(path, plans)
	if err != nil {
		return err
	}
	nodes, err := m.callRoll()
	if err != nil {
		return err
	}
	if first := plan.Orders[0]; first.Step() == order.Steady && len(first.Moves) > 0 {
		return m.moveRadios(first, nodes)
	}
	if err := errors.Join(m.requireNoCountdown(), m.requireNoReleased(nodes)); err != nil {
		return err
	}
	const catchUp = `run "castord mesh apply" with this file on each, or have a request signed and take it with "castord init --new-keys --certificate"`
	return m.changeKeys(keyChange{plan, nodes, catchUp})
}

func (m *manager) requireNoReleased(nodes roster) error {
	if older := nodes.those(released); len(older) > 0 && !m.force && m.latest.Step() == order.Steady {
		return fmt.Errorf("nothing was ordered, since these would be cut off:\n%sUpgrade them first, or add --force to go on without them", older.reasons())
	}
	return nil
}

func newCancelCommand(a *app) *cobra.Command {
	var options meshOptions
	cmd := &cobra.Command{
		Use:   "cancel",
		Short: "Give up a change of keys that has stopped at its first step",
		Args:  noArguments,
		RunE:  func(cmd *cobra.Command, _ []string) error { return a.manage(cmd, options, (*manager).cancel) },
	}
	options.addFlags(cmd)
	return cmd
}

func (m *manager) cancel() error {
	if halfCancelled := m.latest.Step() == order.Steady && len(m.own.Spent) > 1; m.latest.Step() != order.Prepare && !halfCancelled {
		return errors.Join(errors.New("there is nothing to cancel: only the first step of a change of keys can be taken back"), m.requireSteady())
	}
	authority, err := m.authority(`finish with "castord mesh apply --force", or replace the orders with those of another "castord ca rekey"`)
	if err != nil {
		return err
	}
	// The first order still gives way to a switch that crosses it. With the second, nodes drop the new keys.
	if err := m.settle(authority, "No node accepts the new keys any more."); err != nil {
		return err
	}
	return m.settle(authority, "The change is cancelled. A hostile node may have kept the new keys, so never use those.")
}

// settle orders the mesh to accept only the keys in use.
func (m *manager) settle(authority identity.Authority, outcome string) error {
	nodes, err := m.callRoll()
	if err != nil {
		return err
	}
	missing, err := m.takeStep(m.draft.Settle(authority).Last(), nil, nodes.those(followed, behind))
	if err != nil {
		return err
	}
	m.say("%s", outcome)
	return missing.failure()
}
