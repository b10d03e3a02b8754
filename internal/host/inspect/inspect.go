// Package inspect finds what stops the mesh's traffic on this host and is not castord's to change:
// other programs' routes, rules and firewalls, and the operator's settings. It asks the kernel
// what would become of a packet, and sends none.
package inspect

import (
	"fmt"
	"net/netip"
	"slices"
	"strconv"

	"castor/internal/host/gateway"
	"castor/internal/host/problem"
	"castor/internal/host/reconcile"
	"castor/internal/tun"
)

// Paths is the traffic that should pass the host.
type Paths struct {
	// Own are the node's addresses on the device, each with the length of the mesh's network.
	Own []netip.Prefix
	// Accepted are the subnets that are routed into the mesh.
	Accepted []netip.Prefix
	Served   []Served
	// UnreachedPort is the port of the links over UDP while no node has dialled it, or zero.
	UnreachedPort uint16
}

// Served is one of this node's own subnets that it offers.
type Served struct {
	Subnet netip.Prefix
	gateway.Exit
}

// own returns the node's address in the family of another, if it has one.
func (p Paths) own(like netip.Addr) (own netip.Prefix, ok bool) {
	if i := slices.IndexFunc(p.Own, func(own netip.Prefix) bool { return own.Addr().Is4() == like.Is4() }); i >= 0 {
		return p.Own[i], true
	}
	return own, false
}

// Member returns an address that another node in the network of own could have.
func Member(own netip.Prefix) netip.Addr {
	if next := own.Addr().Next(); own.Contains(next.Next()) {
		return next
	}
	return own.Addr().Prev()
}

type inspection struct {
	Paths
	kernel reconcile.Snapshot
	found  problem.List
}

// Inspect returns the problems of the host. While the device is missing or down, it finds few.
func Inspect(paths Paths, kernel reconcile.Snapshot) problem.List {
	in := inspection{Paths: paths, kernel: kernel}
	in.checkSettings()
	in.checkRoutes()
	in.checkIPsec()
	in.checkFirewalls()
	return in.found
}

// IPv6Off reports whether the device can have no IPv6 address.
func IPv6Off() bool {
	return reconcile.ReadSetting("ipv6/conf/all/disable_ipv6") == "" || reconcile.ReadSetting("ipv6/conf/"+tun.Name+"/disable_ipv6") == "1"
}

func sysctl(name, value string) string {
	return fmt.Sprintf("sysctl -w %s=%s", reconcile.SysctlName(name), value)
}

func (in *inspection) checkSettings() {
	const noIPv6 = "so this node can't be reached at its IPv6 address, and uses no IPv6 subnet"
	if reconcile.ReadSetting("ipv6/conf/all/disable_ipv6") == "" {
		in.found.Warn(problem.IPv6, "the kernel has no IPv6, "+noIPv6, "take ipv6.disable=1 off the kernel's command line, or load the module ipv6")
	} else if IPv6Off() {
		in.found.Warn(problem.IPv6, "IPv6 is disabled on "+tun.Name+", "+noIPv6,
			sysctl("ipv6/conf/"+tun.Name+"/disable_ipv6", "0")+"  # to make it last, put that setting in /etc/sysctl.d")
	}
	for _, name := range []string{"ipv4/icmp_echo_ignore_all", "ipv6/icmp/echo_ignore_all"} {
		if reconcile.ReadSetting(name) == "1" {
			in.found.Warn(problem.Sysctl, "this host answers no ping, because of "+reconcile.SysctlName(name), sysctl(name, "0"))
		}
	}
	const limitName = "netfilter/nf_conntrack_max"
	limit, _ := strconv.Atoi(reconcile.ReadSetting(limitName))
	if count, _ := strconv.Atoi(reconcile.ReadSetting("netfilter/nf_conntrack_count")); limit > 0 && count >= limit-limit/100 {
		in.found.Warn(problem.Sysctl, fmt.Sprintf("the kernel tracks %d connections of %d at most, and drops new ones when it is full", count, limit),
			sysctl(limitName, strconv.Itoa(2*limit)))
	}
}
