// Package reconcile keeps the kernel as castord needs it, whatever other programs do to it.
//
// Each feature adds what it needs to a State. A Reconciler compares that with the kernel, mends
// what differs, and takes away what is no longer wanted. No feature changes the kernel by itself.
package reconcile

import (
	"net/netip"

	"github.com/google/nftables"
	"github.com/google/nftables/expr"
)

// State is all that castord wants of the kernel.
type State struct {
	Links     []Link
	Addresses []Address
	Routes    []Route
	// Chains make up the nftables table "inet castord". Without any there is no table.
	Chains []Chain
	// Settings are made in this order, and only while the Chains are in place, which may guard them.
	Settings []Setting
}

// Link is an interface that is to be up.
type Link struct {
	Name string
	// MTU is left alone if it is zero.
	MTU int
	// Create is set for an interface of castord's own. That is made anew if it goes, and also keeps
	// its name, stays out of any VRF, takes multicast, and has no link-local address.
	Create func() error
}

// Address is an interface's address, with the length of its network. It stands
// for the routes that the kernel makes with it, too.
type Address struct {
	Device string
	Prefix netip.Prefix
}

// Route is a route of the main table, without a next hop.
type Route struct {
	Device string
	Prefix netip.Prefix
	Metric int
}

// Chain is an nftables chain. Its Table is left unset.
type Chain struct {
	nftables.Chain
	Rules [][]expr.Any
}

// Setting is a sysctl. Its earlier value is put back when it is no longer wanted, also after a crash.
// One that the kernel lacks is left out.
type Setting struct {
	// Name is a path under /proc/sys/net, such as "ipv4/ip_forward".
	Name, Value string
	// Disturbs names the settings that Linux overwrites when this one changes. They are put back after it.
	Disturbs []string
}
