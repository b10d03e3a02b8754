// Package tun is the host's side of the mesh: the TUN device.
//
// Linux discards an IPv4 packet from the device whose source is one of the
// host's own addresses. An ICMP error written here must come from another.
package tun

import (
	"errors"
	"fmt"
	"io/fs"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// Name is the name of the device.
const Name = "castor0"

// Errors that callers tell apart.
var (
	ErrBusy    = errors.New("another process holds " + Name)
	ErrRemoved = errors.New(Name + " was deleted")
)

// Device moves IP packets, which are valid only during a call. No call blocks.
// Closing it removes the device, with its addresses and routes, unless it is kept.
type Device interface {
	// Fd returns the descriptor to poll.
	Fd() int
	// Read delivers the host's packets until there are no more, or there have been
	// enough. It may deliver more, to finish a large one.
	Read(enough int, deliver func(packet []byte)) error
	// Write hands a packet to the host, by the next Flush at the latest.
	Write(packet []byte)
	// Flush returns how many packets the host has refused since the last.
	Flush() (refused int)
	Close() error
}

// Open creates the device, with offloads if they are wanted and the kernel has them.
func Open(offloads bool) (Device, error) {
	if offloads {
		if device, err := OpenOffloaded(); !errors.Is(err, ErrNoOffloads) {
			return device, err
		}
	}
	return OpenPlain()
}

func explain(err error) error {
	var remedy string
	switch {
	case errors.Is(err, unix.EBUSY):
		return ErrBusy
	case errors.Is(err, fs.ErrPermission):
		remedy = ": run castord as root, or give it CAP_NET_ADMIN and access to /dev/net/tun"
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, unix.ENODEV):
		remedy = `: /dev/net/tun is missing; run "modprobe tun", or install kmod-tun on OpenWrt`
	case errors.Is(err, unix.EINVAL):
		remedy = `: an interface of another kind has that name; remove it with "ip link delete ` + Name + `"`
	}
	return fmt.Errorf("create %s: %w%s", Name, err, remedy)
}

// Overruns returns how many of the host's packets Linux has dropped because
// they came faster than they were read.
func Overruns() (uint64, error) {
	link, err := netlink.LinkByName(Name)
	if err != nil {
		return 0, fmt.Errorf("find %s: %w", Name, err)
	}
	if statistics := link.Attrs().Statistics; statistics != nil {
		return statistics.TxDropped, nil
	}
	return 0, nil
}
