package node

import (
	"castor/internal/base/mono"
	"castor/internal/forward"
	"castor/internal/session"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// These adapters carry each layer's calls to the layers above it. They hold only
// the node, so a layer can be built before the ones that it calls.

// endpoint implements forward.Endpoint and link.Watcher.
type endpoint struct{ n *Node }

func (e endpoint) Receive(now mono.Time, a *forward.Arrival) (wire.Hash, bool) {
	return e.n.sessions.Receive(now, a)
}

func (e endpoint) Hear(now mono.Time, a *forward.Arrival) { e.n.resolver.Hear(now, a) }

func (e endpoint) Cloned(now mono.Time) { e.n.resolver.Conflicts.Cloned(now) }

func (e endpoint) NeighborUp(now mono.Time, c *identity.Certificate) { e.n.resolver.NeighborUp(now, c) }

// sessionHandler implements session.Handler.
type sessionHandler struct{ n *Node }

func (h sessionHandler) Deliver(now mono.Time, from *session.Peer, kind wire.PayloadKind, content []byte) {
	switch kind {
	case wire.PayloadIP:
		h.n.resolver.Packets.Deliver(now, from, content)
	case wire.PayloadServing:
		h.n.resolver.Discovery.HandleServing(now, from.Certificate(), content)
	case wire.PayloadReport:
		h.n.groups.HandleReport(now, from.Certificate(), content)
	default: // a probe or an unknown kind needs only its ACK, and a copy went to OpenBody
	}
}

func (h sessionHandler) OpenBody(now mono.Time, from *identity.Certificate, key, body []byte) bool {
	return h.n.groups.Open(now, from, key, body)
}

func (h sessionHandler) PeerAsked(now mono.Time, c *identity.Certificate) {
	h.n.resolver.Owners.NoteClaims(now, c)
}

func (h sessionHandler) PeerInitiated(now mono.Time, c *identity.Certificate) {
	h.n.resolver.Searches.Postpone(now, c)
}

func (h sessionHandler) PeerHeard(now mono.Time, c *identity.Certificate) { h.n.subnets.Heard(now, c) }

func (h sessionHandler) PeerRenumbering(p *session.Peer) { h.n.resolver.Owners.Unbind(p) }

func (h sessionHandler) PeerUp(now mono.Time, p *session.Peer) { h.n.resolver.Owners.Bind(now, p) }

func (h sessionHandler) PeerReady(now mono.Time, p *session.Peer) {
	h.n.resolver.Searches.Finish(now, p)
	h.n.groups.PeerReady(now, p.Certificate().ID)
}

func (h sessionHandler) PeerRemoved(p *session.Peer) { h.n.resolver.PeerRemoved(p) }

// groupHandler implements resolve.Groups.
type groupHandler struct{ n *Node }

func (h groupHandler) HandlePacket(now mono.Time, packet []byte) {
	h.n.groups.HandlePacket(now, packet)
}

func (h groupHandler) Hear(now mono.Time, a *forward.Arrival) { h.n.groups.Hear(now, a) }

func (h groupHandler) Rejoin(now mono.Time) { h.n.groups.Rejoin(now) }

// changeWatcher implements subnet.Watcher, and passes changes on to Config.Changed.
type changeWatcher struct{ n *Node }

func (w changeWatcher) RoutesChanged() { w.n.changed() }

func (w changeWatcher) FirstKeysChanged() { w.n.changed() }
