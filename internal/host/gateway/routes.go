// Package gateway is Linux's part in subnets: the routes into the mesh, the
// forwarding and masquerading out of it, and whether an uplink works.
package gateway

import (
	"errors"
	"fmt"
	"net/netip"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"castor/internal/host/reconcile"
	"castor/internal/resolve/subnet"
	"castor/internal/tun"
)

// metric lets castord's routes lose to any other for the same prefix, even one
// that NetworkManager has penalised by 20000.
const metric = 30000

// Addresses that stand for the internet when the kernel is asked for a route. Nothing is sent to them.
// Those for documentation would not do, as some routers refuse them.
var internet = []netip.Addr{netip.MustParseAddr("198.0.0.1"), netip.MustParseAddr("2600::1")}

// Why the host can't reach a subnet.
var (
	ErrNoRoute   = errors.New("this host has no route to it")
	ErrNoCarrier = errors.New("has no carrier")
)

// RouteIntoMesh returns the route for a subnet that another node offers.
func RouteIntoMesh(prefix netip.Prefix) reconcile.Route {
	return reconcile.Route{Device: tun.Name, Prefix: prefix, Metric: metric}
}

// Local returns the destinations of the main table's routes that do not lead into the mesh.
func Local(kernel reconcile.Snapshot) (prefixes []netip.Prefix) {
	mesh := kernel.Link(tun.Name)
	for _, r := range kernel.Routes {
		if r.Table == unix.RT_TABLE_MAIN && r.Type == unix.RTN_UNICAST && (mesh == nil || r.LinkIndex != mesh.Index) {
			prefixes = append(prefixes, reconcile.PrefixOf(r.Dst))
		}
	}
	return prefixes
}

// Exit is the way from this host to one of its subnets.
type Exit struct {
	Device string
	Index  int
	// Sample is an address of the subnet that lies that way.
	Sample netip.Addr
}

// FindExit asks the kernel, with all its rules and tables, where a member's packet for a subnet would leave.
// A private LAN needs a route of its own, as neither the internet nor a VPN that stands in for it leads there.
func FindExit(kernel reconcile.Snapshot, offered netip.Prefix, member netip.Addr) (Exit, error) {
	failure := ErrNoRoute
	for _, sample := range samplesOf(kernel, offered) {
		// The first fails while forwarding is off, which is a problem with another remedy.
		routes, err := netlink.RouteGetWithOptions(sample.AsSlice(), &netlink.RouteGetOptions{Iif: tun.Name, SrcAddr: member.AsSlice()})
		if err != nil {
			routes, err = netlink.RouteGet(sample.AsSlice())
		}
		if err != nil || len(routes) == 0 || routes[0].Type != unix.RTN_UNICAST && !offered.IsSingleIP() {
			continue
		}
		switch link := kernel.LinkAt(routes[0].LinkIndex); {
		case link == nil || link.Name == tun.Name:
		case link.RawFlags&unix.IFF_LOWER_UP == 0:
			failure = fmt.Errorf("%s, which leads there, %w", link.Name, ErrNoCarrier)
		default:
			return Exit{link.Name, link.Index, sample}, nil
		}
	}
	return Exit{}, failure
}

// samplesOf returns a few addresses from each part of a subnet for which some table has a route.
func samplesOf(kernel reconcile.Snapshot, offered netip.Prefix) (samples []netip.Addr) {
	const most = 64
	if offered.Bits() == 0 {
		return Samples(offered)
	}
	for _, r := range kernel.Routes {
		part := reconcile.PrefixOf(r.Dst)
		if r.Type != unix.RTN_UNICAST || !part.Overlaps(offered) || subnet.CatchAll(part) && offered.Addr().IsPrivate() {
			continue
		}
		if part.Bits() < offered.Bits() {
			part = offered
		}
		if samples = append(samples, Samples(part)...); len(samples) >= most {
			break
		}
	}
	return samples
}

// Samples returns up to three addresses that hosts of a network could have. This host may have one of them itself.
func Samples(network netip.Prefix) (samples []netip.Addr) {
	for _, addr := range internet {
		if subnet.CatchAll(network) && network.Contains(addr) {
			return []netip.Addr{addr}
		}
	}
	addr := network.Masked().Addr()
	if addr.BitLen()-network.Bits() > 1 {
		addr = addr.Next() // the first names the network
	}
	for ; network.Contains(addr) && len(samples) < 3; addr = addr.Next() {
		samples = append(samples, addr)
	}
	return samples
}
