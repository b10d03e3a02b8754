package node

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/trust/identity"
	"castor/internal/trust/order"
	"castor/internal/trust/revocation"
)

// membership is the node's own standing in the mesh, and who has ceased to be a member.
type membership struct {
	keyring   *identity.Keyring
	orders    *order.Gossip
	blocklist identity.Blocklist
	gossip    *revocation.Gossip
	// enforced is how many revocations have been acted on, and retired is set until a change of keys has been.
	enforced int
	retired  bool
	// granted has the claims of those that got the new keys.
	granted map[identity.ClaimsDigest]bool
	changed func()
}

// noteChange tells the node's caller that there is something to store or apply.
func (m *membership) noteChange() {
	if m.changed != nil {
		m.changed()
	}
}

// Keyring returns the credentials under which the node acts. Only its own goroutine may read them, and nobody may change them.
func (n *Node) Keyring() *identity.Keyring { return n.keyring }

// Revoke takes a revocation. The next Advance acts on it and passes it on.
func (n *Node) Revoke(now mono.Time, r identity.Revocation) error { return n.gossip.Add(now, r) }

// RestoreRevocation is Revoke for one that Revocations returned in an earlier run.
func (n *Node) RestoreRevocation(now mono.Time, r identity.Revocation) error {
	return n.gossip.Restore(now, r)
}

// Revocations returns all that the node knows. The caller must not change them.
func (n *Node) Revocations() []identity.Revocation { return n.gossip.All() }

// Follow takes an order of the authority, with its pages. The next Advance passes it on.
func (n *Node) Follow(now mono.Time, o order.Order, pages [][]byte) error {
	return n.orders.Give(now, o, pages)
}

// Membership returns what its caller is to store for Config, and how far the node has followed the order in that.
func (n *Node) Membership() (order.State, order.Progress) {
	return n.orders.State(), n.orders.Progress()
}

// Pages returns those of the order that the node follows, or nil unless it has them all. The caller must not change them.
func (n *Node) Pages() [][]byte { return n.orders.Pages() }

// Moves returns the changes of channel that are in force, and the time until those of the latest order replace them.
func (n *Node) Moves(now mono.Time) (inForce order.Moves, left time.Duration) {
	return n.orders.Radios(now)
}

// SetDate tells the node the date. Until then, no certificate has expired.
func (n *Node) SetDate(now mono.Time, today identity.Day) {
	n.blocklist.Today = today
	n.expel(now)
}

func (n *Node) expel(now mono.Time) {
	n.firstKeys.ReleaseIf(func(id identity.ID) bool { return n.blocklist.RevokedID(id) && id != n.own.ID })
	n.links.Expel()
	n.groups.Expel(now)
	n.subnets.Prune(now)
	n.resolver.Hosts.Expel()
	n.sessions.Expel()
	n.router.Expel()
}

func (n *Node) advanceMembership(now mono.Time) mono.Time {
	if count := len(n.gossip.All()); count != n.enforced || n.retired {
		if n.retired {
			n.links.Readmit(n.granted)
		}
		n.enforced, n.retired = count, false
		if n.gossip.TellRevoked(now) {
			n.links.Advance(now) // sends that while the links last
		}
		n.expel(now)
		n.noteChange()
	}
	return min(n.gossip.Advance(now), n.orders.Advance(now))
}

// orderWatcher implements order.Watcher.
type orderWatcher struct{ n *Node }

func (w orderWatcher) StateChanged() { w.n.noteChange() }

func (w orderWatcher) KeysRetired(carried map[identity.ClaimsDigest]bool) {
	w.n.blocklist.Retire(w.n.keyring, carried)
	w.n.gossip.DropRetired()
	w.n.retired, w.n.granted = true, carried
}

func (w orderWatcher) ServesHosts() bool { return w.n.resolver.Hosts.LAN() != nil }
