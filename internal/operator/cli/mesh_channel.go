package cli

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"castor/internal/host/wifi"
	"castor/internal/trust/order"
	"castor/internal/wire"
)

const (
	// leastDelay lets an order cross the mesh before anyone moves.
	leastDelay = 10 * time.Second
	mostDelay  = 10 * time.Minute
	// rejoinTime is what radios take to be in the cell again.
	rejoinTime = 3 * time.Second
)

// channelRequest is what the operator asked of "mesh channel" or "ca channel".
type channelRequest struct {
	from, to int
	delay    time.Duration
}

func (r *channelRequest) addFlags(cmd *cobra.Command, fromUsage string) {
	cmd.Flags().IntVar(&r.from, "from", 0, fromUsage)
	cmd.Flags().DurationVar(&r.delay, "in", 30*time.Second, "how long after the order the radios move")
}

func (r *channelRequest) parse(to string) (err error) {
	if r.to, err = strconv.Atoi(to); err != nil || r.to == 0 {
		return fmt.Errorf("%q is not a channel: give a number such as 11 or 36", to)
	}
	if r.delay < leastDelay || r.delay > mostDelay {
		return fmt.Errorf("--in must be from %v to %v, so that the order reaches every node first", leastDelay, mostDelay)
	}
	if r.from == r.to {
		return fmt.Errorf("--from is %d too: give it the channel that the radios are on now", r.from)
	}
	return cmp.Or(wifi.Settings{Channel: r.to}.Validate(), wifi.Settings{Channel: r.from}.Validate())
}

func (r *channelRequest) move() wire.Move {
	return wire.Move{From: wire.Channel(r.from), To: wire.Channel(r.to)}
}

func newChannelCommand(a *app) *cobra.Command {
	var options meshOptions
	var request channelRequest
	cmd := &cobra.Command{
		Use:   "channel CHANNEL",
		Short: "Move all radios to another channel at one moment",
		Long: `Move the radios of all nodes to another channel, at one moment. That overrides
the channel in their configs. A radio that then finds nobody looks on both.`,
		Args: oneArgument("the new channel's number"),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := request.parse(args[0]); err != nil {
				return usageError{err}
			}
			return a.manage(cmd, options, func(m *manager) error { return m.changeChannel(request) })
		},
	}
	options.addFlags(cmd)
	options.addForceFlag(cmd)
	request.addFlags(cmd, "move the radios on this `channel` (default: that of this node's radio)")
	return cmd
}

func (m *manager) changeChannel(request channelRequest) error {
	authority, err := m.authority(`use "castord ca channel"`)
	if err = cmp.Or(err, m.requireSteady()); err != nil {
		return err
	}
	nodes, err := m.callRoll()
	if err != nil {
		return err
	}
	if request.from == 0 {
		own := nodes.within(roster{{ID: m.own.ID}})
		if len(own) != 1 || len(own[0].Channels) != 1 {
			return usageError{errors.New(`this node has no radio or several, so give --from; "castord mesh status" shows the channels in use`)}
		}
		request.from = own[0].Channels[0]
	}
	if request.from == request.to {
		return fmt.Errorf(`this node's radio is on channel %d, or about to be: "castord mesh status" shows whether the others are`, request.to)
	}
	plan, err := m.draft.MoveRadios(authority, request.move(), request.delay)
	if err != nil {
		return err
	}
	return m.moveRadios(plan.Last(), nodes)
}

// stuck lists the nodes that a move would leave behind.
func stuck(nodes roster, move wire.Move) (left roster) {
	for _, e := range nodes {
		at := slices.IndexFunc(e.radios, func(r order.Radio) bool { return r.Channel == move.From && !r.Usable.Has(move.To) })
		switch {
		case e.State == released:
		case at < 0:
			continue
		case e.radios[at].Usable == 0:
			e.State, e.Reason = behind, "another program sets its radio up"
		default:
			e.State, e.Reason = behind, fmt.Sprintf("its radio may not use channel %d, or not at the width and rates in its config", move.To)
		}
		left = append(left, e)
	}
	return left
}

// moveRadios gives the order for a change of channel, and sees who has it before the move, and who is there after it.
func (m *manager) moveRadios(o order.Order, nodes roster) error {
	move := o.Moves[0]
	left := stuck(nodes, move)
	if len(left) > 0 && !m.force && o.ID() != m.latest.ID() {
		return fmt.Errorf("nothing was ordered, since these would stay on channel %d:\n%sAdd --force to move without them", move.From, left.reasons())
	}
	if err := m.give(o, nil); err != nil {
		return err
	}
	moment := time.Now().Add(time.Duration(m.own.MoveInSeconds * float64(time.Second)))
	m.say("The radios on channel %d move to %d in %s.", move.From, move.To, seconds(m.own.MoveInSeconds+0.5))
	wanted := nodes.those(followed, behind)
	_, missing, err := m.await(wanted, time.Until(moment)/2)
	if err != nil {
		return err
	}
	m.say("%d of %s have the order.", len(wanted)-len(missing), countNodes(len(wanted)))
	fmt.Fprint(m.out, missing.reasons())
	if err := m.pause(time.Until(moment) + rejoinTime); err != nil {
		return err
	}
	m.say("The radios have moved.")
	wanted = wanted.without(left)
	if _, missing, err = m.await(wanted, m.wait); err != nil {
		return err
	}
	m.sayFollowed(wanted, missing)
	m.advise(slices.Concat(nodes.those(absent), left, missing),
		fmt.Sprintf(`Unless a cable or a passing node brings them the order, run "castord init --channel %d" and restart castord on`, move.To))
	m.sayInitFlags()
	return missing.failure()
}
