package node

import (
	"castor/internal/base/mono"
	"castor/internal/trust/identity"
	"castor/internal/trust/revocation"
)

// membership is who has ceased to be a member.
type membership struct {
	blocklist identity.Blocklist
	gossip    *revocation.Gossip
	// enforced is how many revocations have been acted on.
	enforced int
	changed  func()
}

// noteChange tells the node's caller that there is something to store or apply.
func (m *membership) noteChange() {
	if m.changed != nil {
		m.changed()
	}
}

// Revoke takes a revocation. The next Advance acts on it and passes it on.
func (n *Node) Revoke(now mono.Time, r identity.Revocation) error { return n.gossip.Add(now, r) }

// Revocations returns all that the node knows. The caller must not change them.
func (n *Node) Revocations() []identity.Revocation { return n.gossip.All() }

// SetDate tells the node the date. Until then, no certificate has expired.
func (n *Node) SetDate(now mono.Time, today identity.Day) {
	n.blocklist.Today = today
	n.expel(now)
}

func (n *Node) expel(now mono.Time) {
	n.links.Expel()
	n.groups.Expel(now)
	n.subnets.Prune(now)
	n.resolver.Hosts.Expel()
	n.sessions.Expel()
	n.router.Expel()
}

func (n *Node) advanceMembership(now mono.Time) mono.Time {
	if count := len(n.gossip.All()); count != n.enforced {
		n.enforced = count
		if n.gossip.TellRevoked(now) {
			n.links.Advance(now) // sends that while the links last
		}
		n.expel(now)
		n.noteChange()
	}
	return n.gossip.Advance(now)
}
