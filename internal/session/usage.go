package session

import "castor/internal/base/fair"

// Usage lists the tables of the end-to-end layer. Of those that each peer or search
// has, it gives the fullest.
func (t *Table) Usage() []fair.Usage {
	var sessions, kept, queued, queuedEach int
	for p := range t.peers.Values() {
		sessions, kept = max(sessions, len(p.sessions)), kept+int(p.kept)
	}
	for s := range t.searches.Values() {
		queued, queuedEach = queued+len(s.queue), max(queuedEach, len(s.queue))
	}
	return []fair.Usage{
		{Name: "peers", Used: t.peers.Len(), Limit: maxPeers},
		{Name: "peer_addresses", Used: len(t.byAddr), Limit: 2 * maxPeers},
		{Name: "peer_sessions", Used: sessions, Limit: maxSessions},
		{Name: "kept_packets", Used: kept, Limit: maxKept},
		{Name: "searches", Used: t.searches.Len(), Limit: maxSearches},
		{Name: "waiting_packets", Used: queued, Limit: maxQueued},
		{Name: "search_packets", Used: queuedEach, Limit: maxQueuedEach},
		{Name: "conflicts", Used: t.conflicts.Len(), Limit: maxConflicts},
		t.Subnets.Usage(),
		t.Pins.Usage(),
	}
}
