package node

import (
	"cmp"
	"time"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/forward"
	"castor/internal/group"
	"castor/internal/link"
	"castor/internal/resolve"
	"castor/internal/resolve/hosts"
	"castor/internal/resolve/subnet"
	"castor/internal/session"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// recentFlows is how long an unused flow stays in the status.
const recentFlows = time.Minute

// Status is a copy of what a node knows.
type Status struct {
	Neighbors []link.Status
	Strangers []link.Stranger
	Peers     []session.PeerStatus
	Flows     []Flow
	Conflicts []resolve.Conflict
	Refusals  []resolve.Refusal
	Subnets   []subnet.Status
	Hosts     []hosts.Status
	Groups    []group.Status
	Revoked   []identity.Revocation
	Counters  tally.Counters
}

// Flow is a flow's status, with the names of its ends where this node knows them.
type Flow struct {
	forward.FlowStatus
	Source, Destination string
}

// Status describes the node.
func (n *Node) Status(now mono.Time) Status {
	s := Status{
		Strangers: n.links.Strangers(now), Peers: n.sessions.Peers(now), Groups: n.groups.Status(),
		Conflicts: n.resolver.Conflicts.Recent(now), Counters: n.counters, Revoked: n.Revocations(), Subnets: n.subnets.Status(now),
		Refusals: n.resolver.Refusals.Recent(now), Hosts: n.resolver.Hosts.Status(now),
	}
	for _, neighbor := range n.links.All() {
		s.Neighbors = append(s.Neighbors, n.links.Describe(now, neighbor))
	}
	peers := map[identity.ID]string{}
	for _, p := range s.Peers {
		peers[p.Certificate.ID] = p.Certificate.Name
	}
	name := func(id identity.ID) string { return cmp.Or(n.nameOf(id), peers[id]) }
	for _, f := range n.router.Flows(now, recentFlows) {
		s.Flows = append(s.Flows, Flow{f, name(f.SourceID), name(f.DestinationID)})
	}
	return s
}

// LastHeard returns when a neighbour was last heard on each port that has any.
func (n *Node) LastHeard(now mono.Time) map[wire.Port]mono.Time {
	heard := map[wire.Port]mono.Time{}
	for _, neighbor := range n.links.All() {
		s := neighbor.Status(now)
		heard[s.Port] = max(heard[s.Port], now.Add(-s.Silence))
	}
	return heard
}
