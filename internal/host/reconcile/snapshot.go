package reconcile

import (
	"fmt"
	"net"
	"net/netip"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// Snapshot is the kernel's interfaces, addresses and routes at one moment.
type Snapshot struct {
	Links     []netlink.LinkAttrs
	Addresses []netlink.Addr
	// Routes are those of all tables, in IPv4 and IPv6.
	Routes []netlink.Route
}

// TakeSnapshot fails with netlink.ErrDumpInterrupted if the kernel's state changed meanwhile.
func TakeSnapshot() (s Snapshot, err error) {
	links, err := netlink.LinkList()
	if err != nil {
		return s, fmt.Errorf("list the interfaces: %w", err)
	}
	for _, link := range links {
		s.Links = append(s.Links, *link.Attrs())
	}
	if s.Addresses, err = netlink.AddrList(nil, netlink.FAMILY_ALL); err != nil {
		return s, fmt.Errorf("list the addresses: %w", err)
	}
	err = netlink.RouteListFilteredIter(netlink.FAMILY_ALL, &netlink.Route{}, netlink.RT_FILTER_TABLE, func(r netlink.Route) bool {
		if r.Dst != nil && (r.Family == unix.AF_INET || r.Family == unix.AF_INET6) {
			s.Routes = append(s.Routes, r)
		}
		return true
	})
	if err != nil {
		return s, fmt.Errorf("list the routes: %w", err)
	}
	return s, nil
}

// Link returns the interface with a name, or nil.
func (s Snapshot) Link(name string) *netlink.LinkAttrs {
	for i := range s.Links {
		if s.Links[i].Name == name {
			return &s.Links[i]
		}
	}
	return nil
}

// LinkAt returns the interface with an index, or nil.
func (s Snapshot) LinkAt(index int) *netlink.LinkAttrs {
	for i := range s.Links {
		if s.Links[i].Index == index {
			return &s.Links[i]
		}
	}
	return nil
}

// PrefixOf converts netlink's form of a network or an address.
func PrefixOf(network *net.IPNet) netip.Prefix {
	addr, _ := netip.AddrFromSlice(network.IP)
	bits, size := network.Mask.Size()
	if size == 8*net.IPv4len {
		addr = addr.Unmap()
	}
	return netip.PrefixFrom(addr, bits)
}

func networkOf(prefix netip.Prefix) *net.IPNet {
	return &net.IPNet{IP: prefix.Addr().AsSlice(), Mask: net.CIDRMask(prefix.Bits(), prefix.Addr().BitLen())}
}

func deviceAt(index int) netlink.Link {
	return &netlink.Device{LinkAttrs: netlink.LinkAttrs{Index: index}}
}
