package node

import (
	"slices"

	"castor/internal/base/fair"
	"castor/internal/trust/identity"
)

// Usage says how full each of the node's bounded tables is.
func (n *Node) Usage() []fair.Usage {
	revocations := fair.Usage{Name: "revocations", Used: len(n.Revocations()), Limit: identity.MaxRevocations}
	return slices.Concat(
		n.links.Usage(), n.bundler.Usage(), n.router.Usage(), []fair.Usage{n.sender.Usage(), n.limiter.Usage()},
		n.sessions.Usage(), n.resolver.Usage(), n.resolver.Hosts.Usage(),
		[]fair.Usage{n.subnets.Usage(), n.firstKeys.Usage()}, n.groups.Usage(), []fair.Usage{revocations, n.surveys.Usage()},
	)
}
