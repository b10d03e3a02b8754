package node

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/forward"
	"castor/internal/link"
	"castor/internal/route"
	"castor/internal/sender"
	"castor/internal/session"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// These adapters carry each layer's calls to the layers above it. They hold only
// the node, so a layer can be built before the ones that it calls.

// linkHandler implements link.Upper.
type linkHandler struct{ n *Node }

// HandleMessage takes the messages that stay between two neighbours, and passes the rest toward the router.
func (h linkHandler) HandleMessage(now mono.Time, from *link.Neighbor, broadcast bool, m wire.Message) {
	switch m.Type() {
	case wire.TypeRevocation:
		h.n.gossip.HandleRevocation(now, from, m)
	case wire.TypeRevocationSummary:
		h.n.gossip.HandleSummary(now, from, m)
	case wire.TypeOrderSummary, wire.TypeOrder, wire.TypePageRequest, wire.TypePage:
		h.n.orders.HandleMessage(now, from, m)
	case wire.TypeOfferList:
		h.n.resolver.Discovery.HandleOfferList(now, from, m)
	case wire.TypePresent, wire.TypeCall, wire.TypeFinding, wire.TypeTally, wire.TypeEcho:
		h.n.surveys.HandleMessage(now, from, broadcast, m)
	default:
		h.n.bundler.HandleMessage(now, from, broadcast, m)
	}
}

func (h linkHandler) HandleUndelivered(now mono.Time, to *link.Neighbor, m wire.Message) {
	if m.Type() == wire.TypeFinding {
		h.n.surveys.HandleUndelivered(now, to, m)
	} else {
		h.n.bundler.HandleUndelivered(now, to, m)
	}
}

func (h linkHandler) Advert(now mono.Time) wire.Message { return h.n.bundler.Advert(now) }

func (h linkHandler) NeighborUp(now mono.Time, c *identity.Certificate) {
	for _, neighbor := range h.n.links.Find(c.ID) {
		h.n.gossip.Meet(now, neighbor)
		h.n.orders.Meet(now, neighbor)
	}
	h.n.resolver.NeighborUp(now, c)
}

func (h linkHandler) Cloned(now mono.Time) { h.n.resolver.Conflicts.Cloned(now) }

func (h linkHandler) SourceOf(m wire.Message) identity.ID { return h.n.router.SourceOf(m) }

// bundled implements forward.Links. It is an adapter, too, so that Config.Interpose can wrap both
// sides of the bundler before that is built.
type bundled struct {
	route.Neighbors
	n *Node
}

func (b bundled) Send(now mono.Time, to *link.Neighbor, head, payload []byte) {
	b.n.bundler.Send(now, to, head, payload)
}

func (b bundled) Broadcast(now mono.Time, head, payload []byte) {
	b.n.bundler.Broadcast(now, head, payload)
}

// routerHandler implements link.Handler.
type routerHandler struct{ n *Node }

func (h routerHandler) HandleMessage(now mono.Time, from *link.Neighbor, broadcast bool, m wire.Message) {
	h.n.router.HandleMessage(now, from, broadcast, m)
}

func (h routerHandler) HandleUndelivered(now mono.Time, to *link.Neighbor, m wire.Message) {
	h.n.router.HandleUndelivered(now, to, m)
}

func (h routerHandler) Advert(now mono.Time) wire.Message { return h.n.router.Advert(now) }

// endpoint implements forward.Endpoint.
type endpoint struct{ n *Node }

func (e endpoint) Receive(now mono.Time, a *forward.Arrival) (wire.Hash, bool) {
	return e.n.sessions.Receive(now, session.ArrivalOf(a))
}

func (e endpoint) Hear(now mono.Time, a *forward.Arrival) {
	e.n.resolver.Hear(now, a)
	e.n.surveys.Hear(now, a)
}

func (e endpoint) Cloned(now mono.Time, seq wire.Seq) {
	e.n.sender.Overtake(now, seq)
	e.n.resolver.Conflicts.Cloned(now)
}

// sessionSender implements session.Sender.
type sessionSender struct{ *sender.Sender }

func (sessionSender) Silence(now mono.Time, f *sender.Flow) time.Duration { return f.Silence(now) }

func (sessionSender) Revive(f *sender.Flow) { f.Revive() }

// sessionHandler implements session.Handler.
type sessionHandler struct{ n *Node }

func (h sessionHandler) Deliver(now mono.Time, from *session.Peer, kind wire.PayloadKind, content []byte) {
	switch kind {
	case wire.PayloadIP:
		h.n.resolver.Packets.Deliver(now, from, content)
	case wire.PayloadServing:
		h.n.resolver.Discovery.HandleServing(now, from.Certificate(), content)
	case wire.PayloadRefusal:
		h.n.resolver.Refusals.Handle(now, from.Certificate(), content)
	case wire.PayloadMisplaced:
		h.n.resolver.Hosts.HandleMisplaced(now, from.Certificate(), content)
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
	h.n.resolver.Refusals.Greet(now, p)
	h.n.groups.PeerReady(now, p.Certificate().ID)
}

func (h sessionHandler) PeerRemoved(p *session.Peer) { h.n.resolver.PeerRemoved(p) }

// groupHandler implements resolve.Groups.
type groupHandler struct{ n *Node }

func (h groupHandler) HandlePacket(now mono.Time, packet []byte) {
	h.n.groups.HandlePacket(now, packet)
}

func (h groupHandler) Hear(now mono.Time, a *forward.Arrival) {
	h.n.groups.Hear(now, session.ArrivalOf(a))
}

func (h groupHandler) Rejoin(now mono.Time) { h.n.groups.Rejoin(now) }

// changeWatcher implements subnet.Watcher, and passes changes on to Config.Changed.
type changeWatcher struct{ n *Node }

func (w changeWatcher) RoutesChanged() { w.n.noteChange() }

func (w changeWatcher) FirstKeysChanged() { w.n.noteChange() }
