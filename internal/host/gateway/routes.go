// Package gateway is Linux's part in subnets: the routes into the mesh, the
// forwarding and masquerading out of it, and whether an uplink works.
package gateway

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"castor/internal/tun"
)

// metric marks castord's routes, and lets them lose to any other for the same
// prefix, even one that NetworkManager has penalised by 20000.
const metric = 30000

// Survey is the main routing table at one moment.
type Survey struct {
	device    int
	own       []hostRoute
	installed []netip.Prefix
}

// hostRoute is a route that does not lead into the mesh.
type hostRoute struct {
	prefix         netip.Prefix
	device, metric int
	down           bool
}

// NewSurvey reads the routing table.
func NewSurvey() (Survey, error) {
	link, err := netlink.LinkByName(tun.Name)
	if err != nil {
		return Survey{}, fmt.Errorf("find %s: %w", tun.Name, err)
	}
	routes, err := netlink.RouteList(nil, netlink.FAMILY_ALL)
	if err != nil {
		return Survey{}, fmt.Errorf("list the routes: %w", err)
	}
	s := Survey{device: link.Attrs().Index}
	for _, r := range routes {
		if r.Dst == nil || r.Type != unix.RTN_UNICAST {
			continue
		}
		addr, _ := netip.AddrFromSlice(r.Dst.IP)
		bits, _ := r.Dst.Mask.Size()
		prefix := netip.PrefixFrom(addr.Unmap(), bits)
		if len(r.MultiPath) > 0 {
			r.LinkIndex = r.MultiPath[0].LinkIndex
		}
		if r.LinkIndex != s.device {
			s.own = append(s.own, hostRoute{prefix, r.LinkIndex, r.Priority, r.Flags&(unix.RTNH_F_LINKDOWN|unix.RTNH_F_DEAD) != 0})
		} else if r.Priority == metric {
			s.installed = append(s.installed, prefix)
		}
	}
	slices.SortStableFunc(s.own, func(a, b hostRoute) int { return a.metric - b.metric })
	return s, nil
}

// Local returns the destinations of the host's own routes.
func (s Survey) Local() (prefixes []netip.Prefix) {
	for _, r := range s.own {
		prefixes = append(prefixes, r.prefix)
	}
	return prefixes
}

// Reaches returns the index of a working interface that leads to a subnet, or 0.
// A private LAN needs a route of its own, as the internet does not lead there.
func (s Survey) Reaches(subnet netip.Prefix) int {
	for _, r := range s.own {
		fits := r.prefix.Bits() > 0 && subnet.Bits() > 0 || r.prefix.Bits() == 0 && !subnet.Addr().IsPrivate()
		if fits && !r.down && r.prefix.Overlaps(subnet) {
			return r.device
		}
	}
	return 0
}

// Install makes wanted the routes into the mesh. They go with the device at exit.
func (s Survey) Install(wanted []netip.Prefix) error {
	var errs []error
	change := func(list, unless []netip.Prefix, verb string, do func(*netlink.Route) error) {
		for _, prefix := range list {
			if slices.Contains(unless, prefix) {
				continue
			}
			dst := &net.IPNet{IP: prefix.Addr().AsSlice(), Mask: net.CIDRMask(prefix.Bits(), prefix.Addr().BitLen())}
			if err := do(&netlink.Route{LinkIndex: s.device, Dst: dst, Priority: metric, Protocol: unix.RTPROT_STATIC}); err != nil {
				errs = append(errs, fmt.Errorf("%s the route to %s: %w", verb, prefix, err))
			}
		}
	}
	change(wanted, s.installed, "add", netlink.RouteAdd)
	change(s.installed, wanted, "remove", netlink.RouteDel)
	return errors.Join(errs...)
}
