package node

import (
	"castor/internal/base/mono"
	"castor/internal/link"
	"castor/internal/trust/identity"
	"castor/internal/trust/revocation"
	"castor/internal/wire"
)

// membership is who has ceased to be a member.
type membership struct {
	blocklist identity.Blocklist
	gossip    *revocation.Gossip
	// enforced is how many revocations have been acted on.
	enforced int
	changed  func()
}

// watchMembership puts the node between its links and the layers above them.
func (n *Node) watchMembership(cfg Config) {
	n.changed = func() {}
	if cfg.Changed != nil {
		n.changed = cfg.Changed
	}
	n.gossip = revocation.New(cfg.Credentials, n.links, &n.blocklist, &n.counters)
	n.links.Blocklist, n.router.Blocklist = &n.blocklist, &n.blocklist
	d := dispatcher{n.links.Handler, n.links.Watcher, n}
	n.links.Handler, n.links.Watcher = d, d
}

// dispatcher takes the messages that stay between two neighbours.
type dispatcher struct {
	link.Handler
	link.Watcher
	node *Node
}

func (d dispatcher) HandleMessage(now mono.Time, from *link.Neighbor, broadcast bool, m wire.Message) {
	switch m.Type() {
	case wire.TypeRevocation:
		d.node.gossip.HandleRevocation(now, from, m)
	case wire.TypeRevocationSummary:
		d.node.gossip.HandleSummary(now, from, m)
	case wire.TypePresent:
		d.node.roll.HandlePresent(now, from, m)
	default:
		d.Handler.HandleMessage(now, from, broadcast, m)
	}
}

func (d dispatcher) NeighborUp(now mono.Time, c *identity.Certificate) {
	for _, via := range d.node.links.Find(c.ID) {
		d.node.gossip.Meet(now, via)
	}
	d.Watcher.NeighborUp(now, c)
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
	n.sessions.Expel()
	n.router.Expel()
}

func (n *Node) advanceMembership(now mono.Time) mono.Time {
	if count := len(n.gossip.All()); count != n.enforced {
		n.enforced = count
		n.expel(now)
		n.changed()
	}
	return n.gossip.Advance(now)
}
