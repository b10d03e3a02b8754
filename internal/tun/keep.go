package tun

import (
	"errors"
	"fmt"
	"os"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// Keep says whether the device is to outlast its Close, and a crash. Programs' multicast
// memberships are the device's, and they can't tell that a new one has taken its place.
func Keep(device Device, keep bool) error {
	if !keep {
		return unix.IoctlSetInt(device.Fd(), unix.TUNSETPERSIST, 0)
	}
	// Any user could attach to a device that has no owner, and keep castord from starting.
	if err := unix.IoctlSetInt(device.Fd(), unix.TUNSETOWNER, os.Geteuid()); err != nil {
		return err
	}
	return unix.IoctlSetInt(device.Fd(), unix.TUNSETPERSIST, 1)
}

// Park takes the device down and removes its addresses, so that one that is kept draws no
// traffic. When it comes up again, Linux reports its memberships anew.
func Park() error {
	link, err := netlink.LinkByName(Name)
	if _, missing := errors.AsType[netlink.LinkNotFoundError](err); missing {
		return nil
	}
	var addresses []netlink.Addr
	if err == nil {
		err = netlink.LinkSetDown(link)
	}
	if err == nil {
		addresses, err = netlink.AddrList(link, netlink.FAMILY_V4) // those of IPv6 have just gone
	}
	if errors.Is(err, netlink.ErrDumpInterrupted) { // another interface has changed meanwhile
		err = nil
	}
	for _, address := range addresses {
		if failure := netlink.AddrDel(link, &address); !errors.Is(failure, unix.EADDRNOTAVAIL) {
			err = errors.Join(err, failure)
		}
	}
	if err != nil {
		return fmt.Errorf("take %s down: %w", Name, err)
	}
	return nil
}
