package bench

import (
	"context"
	"errors"
	"fmt"
	"os/exec"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"castor/internal/lab/air"
	"castor/internal/lab/topology"
)

// errNoBatman means that the kernel has no batman-adv, and could not load it.
var errNoBatman = errors.New(`this kernel lacks the module batman-adv: "make bench-vm" boots one that has it`)

// ProbeBatman sets a version of batman-adv up on one node. It returns the path of
// batctl, or what is missing. It needs the privileges that [air.Sandbox] arranges.
func ProbeBatman(ctx context.Context, contender Contender) (string, error) {
	if err := loadBatman(); err != nil {
		return "", err
	}
	batctl, err := exec.LookPath(contender.Program())
	if err != nil {
		return "", errors.New(`batctl is not on the PATH: install it, or use "make bench"`)
	}
	m, err := trial{contender: contender, program: batctl}.deploy(ctx, topology.Line(1))
	if err != nil {
		return "", fmt.Errorf(`the kernel may be built without this version, which "make bench-vm" has: %w`, err)
	}
	return batctl, m.remove()
}

// loadBatman asks for a mesh interface, which makes the kernel load the module.
func loadBatman() error {
	network, err := air.New(topology.Line(1))
	if err != nil {
		return err
	}
	defer network.Close()
	device := &netlink.GenericLink{LinkAttrs: netlink.NewLinkAttrs(), LinkType: "batadv"}
	device.Name = meshInterface
	if err = network.Hosts()[0].Netlink().LinkAdd(device); errors.Is(err, unix.EOPNOTSUPP) {
		return errNoBatman
	}
	return err
}
