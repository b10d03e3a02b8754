package bench

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"os/exec"
	"strconv"
	"time"

	"github.com/vishvananda/netlink"

	"castor/internal/lab/air"
)

// batmanNode is batman-adv on one host.
type batmanNode struct {
	host      *air.Host
	batctl    string
	algorithm batmanAlgorithm
	hard      []hardInterface
}

// configure leaves the radio down, so that no metric begins from a default.
func (n batmanNode) configure(ctx context.Context, address netip.Prefix) error {
	if err := n.host.Radios[0].Down(); err != nil {
		return err
	}
	commands := [][]string{
		{"interface", "create", "routing_algo", string(n.algorithm)},
		{"orig_interval", milliseconds(fastHello)},
		// The mesh's MTU then fits the radio's, and TCP sends one frame for a segment.
		{"fragmentation", "0"},
		// Nothing is bridged.
		{"bridge_loop_avoidance", "0"},
	}
	if err := n.run(ctx, commands...); err != nil {
		return err
	}
	soft, err := n.host.Netlink().LinkByName(meshInterface)
	if err != nil {
		return err
	}
	for _, h := range n.hard {
		if err := n.attach(ctx, soft, h); err != nil {
			return err
		}
	}
	return errors.Join(
		// Its solicitations would be flooded through the mesh.
		n.host.Sysctl("ipv6/conf/"+meshInterface+"/disable_ipv6", "1"),
		n.host.Netlink().AddrAdd(soft, &netlink.Addr{IPNet: ipNet(address)}),
		n.host.Netlink().LinkSetUp(soft))
}

func (n batmanNode) attach(ctx context.Context, soft netlink.Link, hard hardInterface) error {
	device, err := n.host.Netlink().LinkByName(air.DefaultInterface)
	if err != nil {
		return err
	}
	if hard.vlan != 0 {
		attrs := netlink.NewLinkAttrs()
		attrs.Name, attrs.ParentIndex = hard.name(), device.Attrs().Index
		device = &netlink.Vlan{LinkAttrs: attrs, VlanId: hard.vlan}
		if err := n.host.Netlink().LinkAdd(device); err != nil {
			return fmt.Errorf("add a VLAN (the kernel needs 8021q): %w", err)
		}
	}
	if err := n.host.Netlink().LinkSetMaster(device, soft); err != nil || n.algorithm != batmanV {
		return err
	}
	commands := [][]string{{"hardif", hard.name(), "elp_interval", milliseconds(fastHello)}}
	if hard.rate > 0 {
		commands = append(commands, []string{"hardif", hard.name(), "throughput_override", fmt.Sprintf("%dkbit", hard.rate/1000)})
	}
	return n.run(ctx, commands...)
}

func (n batmanNode) start() error {
	err := n.host.Radios[0].Up()
	for _, h := range n.hard {
		err = errors.Join(err, n.host.Netlink().LinkSetUp(&netlink.Device{LinkAttrs: netlink.LinkAttrs{Name: h.name()}}))
	}
	return err
}

func (n batmanNode) run(ctx context.Context, commands ...[]string) error {
	for _, args := range commands {
		if _, err := n.ask(ctx, args...); err != nil {
			return err
		}
	}
	return nil
}

// ask runs batctl, whose default mesh interface is ours, and returns what it printed.
func (n batmanNode) ask(ctx context.Context, args ...string) (string, error) {
	cmd := exec.Command(n.batctl, args...)
	process, err := n.host.Start(cmd)
	if err != nil {
		return "", err
	}
	if err := process.Await(ctx); err != nil {
		return "", fmt.Errorf("%s: %w: %s", cmd, err, process.Output())
	}
	return process.Output(), nil
}

func milliseconds(d time.Duration) string { return strconv.FormatInt(d.Milliseconds(), 10) }
