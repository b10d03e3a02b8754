package group

import (
	"net/netip"
	"slices"
)

// Reach says who gets the packets for an address.
type Reach uint8

// The reaches.
const (
	Nobody Reach = iota
	Members
	Everybody
)

var (
	// Nearly every node is in these: all hosts, mDNS and LLMNR.
	meshWide     = parseAll("255.255.255.255", "224.0.0.1", "224.0.0.251", "224.0.0.252", "ff02::1", "ff02::fb", "ff02::1:3")
	multicastDNS = parseAll("224.0.0.251", "ff02::fb")
	// These are for the routers of a link, and a mesh has none.
	forRouters    = parseAll("224.0.0.2", "224.0.0.22", "ff02::2", "ff05::2", "ff02::16")
	solicitedNode = netip.MustParsePrefix("ff02::1:ff00:0/104")
)

func parseAll(texts ...string) (all []netip.Addr) {
	for _, text := range texts {
		all = append(all, netip.MustParseAddr(text))
	}
	return all
}

// Reach is Nobody for a unicast address.
func (t *Table) Reach(addr netip.Addr) Reach {
	switch network := t.own.IPv4; {
	case slices.Contains(meshWide, addr), network.Contains(addr) && !network.Contains(addr.Next()):
		return Everybody
	case !addr.IsMulticast(), addr.Is4In6(), addr.IsInterfaceLocalMulticast(), solicitedNode.Contains(addr), slices.Contains(forRouters, addr):
		return Nobody
	}
	return Members
}
