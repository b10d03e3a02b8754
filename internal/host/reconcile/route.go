package reconcile

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"castor/internal/host/problem"
)

// ipv6Metric is what Linux gives the routes that it makes for an IPv6 network.
const ipv6Metric = 256

var ipv6Multicast = netip.MustParsePrefix("ff00::/8")

// routeKey is what tells one route from another here.
type routeKey struct {
	table, device int
	prefix        netip.Prefix
}

func keyOf(r netlink.Route) routeKey { return routeKey{r.Table, r.LinkIndex, PrefixOf(r.Dst)} }

func (r Route) on(index int) netlink.Route {
	return netlink.Route{Table: unix.RT_TABLE_MAIN, LinkIndex: index, Dst: networkOf(r.Prefix), Priority: r.Metric, Protocol: unix.RTPROT_STATIC}
}

// impliedRoutes returns the routes that Linux makes for an address. It does not bring back one that is deleted.
func (a Address) impliedRoutes(index int) []netlink.Route {
	addr := a.Prefix.Addr()
	network := netlink.Route{Table: unix.RT_TABLE_MAIN, LinkIndex: index, Dst: networkOf(a.Prefix.Masked()), Protocol: unix.RTPROT_KERNEL}
	local := network
	local.Table, local.Type, local.Dst = unix.RT_TABLE_LOCAL, unix.RTN_LOCAL, networkOf(netip.PrefixFrom(addr, addr.BitLen()))
	if addr.Is4() {
		network.Scope, network.Src = unix.RT_SCOPE_LINK, addr.AsSlice()
		local.Scope, local.Src = unix.RT_SCOPE_HOST, addr.AsSlice()
		return []netlink.Route{local, network} // Linux takes no source that is not local
	}
	network.Priority = ipv6Metric
	multicast := network
	multicast.Table, multicast.Type, multicast.Dst = unix.RT_TABLE_LOCAL, unix.RTN_MULTICAST, networkOf(ipv6Multicast)
	return []netlink.Route{local, network, multicast}
}

// routeItems leaves alone the routes that others have added, even through castord's interfaces.
func (r *Reconciler) routeItems(wanted State, kernel Snapshot) (items []item) {
	metrics := map[routeKey][]int{}
	for _, route := range kernel.Routes {
		metrics[keyOf(route)] = append(metrics[keyOf(route)], route.Priority)
	}
	has := func(route netlink.Route) bool { return slices.Contains(metrics[keyOf(route)], route.Priority) }
	want := func(route netlink.Route, device string, present bool) {
		it := item{check: problem.Routes, subject: fmt.Sprintf("the route to %s through %s", route.Dst, device), remedy: privilegeRemedy}
		if !present {
			it.fault, it.mend = "was gone", func() error { return unlessThere(netlink.RouteAppend(&route)) }
		}
		items = append(items, it)
	}
	for _, a := range wanted.Addresses {
		link := r.findUp(kernel, a.Device)
		if link == nil {
			continue
		}
		// Linux makes the routes of a new IPv6 address in its own time.
		if found := kernel.address(link.Index, a); found != nil && found.Flags&unix.IFA_F_TENTATIVE == 0 {
			for _, route := range a.impliedRoutes(link.Index) {
				want(route, a.Device, metrics[keyOf(route)] != nil)
				if route.Type == unix.RTN_LOCAL && a.Prefix.Addr().Is6() {
					// One that is added by hand would outlive the address.
					items[len(items)-1].mend = func() error { return renewAddress(deviceAt(link.Index), a, found) }
				}
			}
		}
	}
	stays := map[Route]bool{}
	for _, route := range wanted.Routes {
		stays[route] = true
		if link := r.findUp(kernel, route.Device); link != nil {
			want(route.on(link.Index), route.Device, has(route.on(link.Index)))
		}
	}
	for _, route := range r.last.Routes {
		if link := r.find(kernel, route.Device); link != nil && !stays[route] && has(route.on(link.Index)) {
			items = append(items, item{
				check: problem.Routes, subject: fmt.Sprintf("the removal of the route to %s", route.Prefix), fault: "was not wanted", remedy: privilegeRemedy,
				mend: func() error { return netlink.RouteDel(new(route.on(link.Index))) },
			})
		}
	}
	return items
}
