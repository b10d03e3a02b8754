package radio

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// Reasons why a name is no usable link.
var (
	ErrMissing     = errors.New("there is no such interface")
	ErrNotEthernet = errors.New("it carries no Ethernet frames: use a Wi-Fi or Ethernet interface")
)

// Link is the state of a network interface at one moment.
type Link struct {
	Name  string
	Index int
	MAC   [6]byte
	MTU   int
	// Up is the administrator's choice, and Carrier the driver's word.
	Up, Carrier bool
	// Running follows Carrier once the kernel has started the send queue. A
	// radio that wpa_supplicant left dormant works without it.
	Running bool
	// WiFi is set for an interface of cfg80211's.
	WiFi bool
	// Master is the index of the bridge or bond that takes the link's frames, or 0.
	Master int
}

// Usable reports whether frames can pass.
func (l Link) Usable() bool { return l.Up && l.Carrier }

// Lookup reads the state of an interface.
func Lookup(name string) (Link, error) {
	found, err := netlink.LinkByName(name)
	if _, missing := errors.AsType[netlink.LinkNotFoundError](err); missing {
		return Link{}, ErrMissing
	}
	if err != nil {
		return Link{}, fmt.Errorf("ask the kernel about it: %w", err)
	}
	attrs := found.Attrs()
	if attrs.EncapType != "ether" || len(attrs.HardwareAddr) != len(Link{}.MAC) {
		return Link{}, ErrNotEthernet
	}
	return Link{
		Name:    name,
		Index:   attrs.Index,
		MAC:     [6]byte(attrs.HardwareAddr),
		MTU:     attrs.MTU,
		Up:      attrs.RawFlags&unix.IFF_UP != 0,
		Carrier: attrs.RawFlags&unix.IFF_LOWER_UP != 0,
		Running: attrs.RawFlags&unix.IFF_RUNNING != 0,
		WiFi:    isWiFi(name),
		Master:  attrs.MasterIndex,
	}, nil
}

// isWiFi looks for the link that cfg80211 makes from each of its interfaces to the radio.
func isWiFi(name string) bool {
	_, err := os.Lstat(filepath.Join("/sys/class/net", name, "phy80211"))
	return err == nil
}

// Change is a hint to look a link up again. The kernel's messages are no more
// than that: those about bridge ports and wireless events lack most fields.
type Change struct {
	// Index is 0 if any link may have changed.
	Index int
	// Interrupted is set if the link could not pass frames at the time, which a
	// later Lookup would miss.
	Interrupted bool
}

const resubscribeDelay = 250 * time.Millisecond

// Watch reports changes to any interface until ctx ends. The first Change has
// index 0, as has the first after messages may have been lost.
func Watch(ctx context.Context, changes chan<- Change) {
	for {
		watchUntilError(ctx, changes)
		select {
		case <-ctx.Done():
			return
		case <-time.After(resubscribeDelay):
		}
	}
}

func watchUntilError(ctx context.Context, changes chan<- Change) {
	ctx, unsubscribe := context.WithCancel(ctx)
	defer unsubscribe()
	report := func(change Change) {
		select {
		case changes <- change:
		case <-ctx.Done():
		}
	}
	updates := make(chan netlink.LinkUpdate)
	err := netlink.LinkSubscribe(updates, ctx.Done())
	report(Change{}) // without a subscription, this is polling
	if err != nil {
		return
	}
	// The library closes the channel on any error, an overrun included.
	for update := range updates {
		const usable = unix.IFF_UP | unix.IFF_LOWER_UP
		report(Change{Index: int(update.Index), Interrupted: update.Flags&usable != usable})
	}
}
