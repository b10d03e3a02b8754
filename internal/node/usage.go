package node

import (
	"slices"

	"castor/internal/base/fair"
	"castor/internal/trust/identity"
)

// Usage says how full each of the node's bounded tables is.
func (n *Node) Usage() []fair.Usage {
	revocations := fair.Usage{Name: "revocations", Used: len(n.Revocations()), Limit: identity.MaxRevocations}
	return append(slices.Concat(n.links.Usage(), n.bundler.Usage(), n.router.Usage(), n.sessions.Usage(), n.groups.Usage()), revocations)
}
