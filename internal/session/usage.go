package session

import "castor/internal/base/fair"

// Usage lists the bounded tables. Of those that each peer has, it gives the fullest.
func (t *Table) Usage() []fair.Usage {
	var sessions, kept int
	for p := range t.peers.Values() {
		sessions, kept = max(sessions, len(p.sessions)), kept+int(p.kept)
	}
	return []fair.Usage{
		{Name: "peers", Used: t.peers.Len(), Limit: MaxPeers},
		{Name: "peer_sessions", Used: sessions, Limit: maxSessions},
		{Name: "kept_packets", Used: kept, Limit: maxKept},
	}
}
