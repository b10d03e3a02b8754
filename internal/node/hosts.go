package node

import (
	"net/netip"

	"castor/internal/base/ippkt"
	"castor/internal/base/mono"
	"castor/internal/group"
	"castor/internal/resolve"
	"castor/internal/resolve/hosts"
)

// Hosts returns the plain hosts that the node knows. Whoever serves some admits them there.
func (n *Node) Hosts() *hosts.Directory { return n.resolver.Hosts }

// Alone reports whether the node has no neighbour.
func (n *Node) Alone() bool { return len(n.links.All()) == 0 }

// Reach says who gets the packets for an address that is not unicast.
func (n *Node) Reach(addr netip.Addr) group.Reach { return n.groups.Reach(addr) }

// HandleHostUnicast takes a packet of a local host, from an address that it may use.
func (n *Node) HandleHostUnicast(now mono.Time, from *hosts.Host, packet []byte) {
	n.resolver.Packets.SendForHost(now, from, packet)
}

// HandleHostMulticast does the same with one for a group. The other local hosts are left
// to the caller, and may have the packet if it reports that the host could afford it.
func (n *Node) HandleHostMulticast(now mono.Time, by *group.Account, packet []byte) (afforded bool) {
	if !n.groups.AffordForHost(now, by, packet) {
		return false
	}
	if _, dst, _ := ippkt.Addresses(packet); n.groups.Reach(dst) != group.Nobody {
		n.resolver.Packets.DeliverOwnCopy(packet)
	}
	n.groups.SendForHost(now, by, packet)
	return true
}

// JoinForHosts puts the node in a group for its hosts, and reports whether it could. by is the first of them.
func (n *Node) JoinForHosts(now mono.Time, by *group.Account, addr netip.Addr) bool {
	return n.groups.JoinForHosts(now, by, addr)
}

// LeaveForHosts undoes JoinForHosts.
func (n *Node) LeaveForHosts(addr netip.Addr) { n.groups.LeaveForHosts(addr) }

// HasOwnGroups reports whether a program on this node is in a group.
func (n *Node) HasOwnGroups() bool { return n.groups.HasOwnGroups() }

// Identify finds the node or the plain host with a name or address. asker is the address
// of the local host that wants to know, if any. done is called once, within 5 s.
func (n *Node) Identify(now mono.Time, asker netip.Addr, nameOrAddress string, done func(resolve.Identity)) {
	n.resolver.Names.Identify(now, asker, nameOrAddress, done)
}

// Gateway returns the node through which the internet is reached, or the zero address.
func (n *Node) Gateway(now mono.Time) netip.Addr { return n.subnets.Internet(now) }
