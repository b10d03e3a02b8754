package lan

import (
	"errors"
	"slices"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"castor/internal/wire"
)

// SteerBridge tells a bridge whether the router is this node. It can't learn that from the frames
// that castord sends, and would flood all that hosts send to the router. Other interfaces are left alone.
func SteerBridge(index int, router wire.MAC, here bool) error {
	if link, _ := netlink.LinkByIndex(index); link == nil || link.Type() != "bridge" {
		return nil
	}
	entry := &netlink.Neigh{LinkIndex: index, Family: unix.AF_BRIDGE, State: unix.NUD_PERMANENT, Flags: unix.NTF_SELF, HardwareAddr: router[:]}
	if here {
		return netlink.NeighSet(entry)
	}
	if err := netlink.NeighDel(entry); !errors.Is(err, unix.ENOENT) {
		return err
	}
	return nil
}

// HasRouter reports whether a default route leads through an interface, whose LAN is then likely to have a DHCP server.
func HasRouter(index int) bool {
	routes, _ := netlink.RouteListFiltered(netlink.FAMILY_V4, &netlink.Route{LinkIndex: index}, netlink.RT_FILTER_OIF)
	return slices.ContainsFunc(routes, func(r netlink.Route) bool { return r.Gw != nil && (r.Dst == nil || r.Dst.IP.IsUnspecified()) })
}
