package node

import (
	"net/netip"

	"castor/internal/base/mono"
	"castor/internal/resolve/subnet"
)

// SetRouting says which of its subnets the node serves, and whose it accepts.
func (n *Node) SetRouting(now mono.Time, policy subnet.Policy) {
	n.resolver.Discovery.SetRouting(now, policy)
}

// Routes returns the prefixes outside the mesh that the host should hand to the node.
func (n *Node) Routes() []netip.Prefix { return n.subnets.Routes() }
