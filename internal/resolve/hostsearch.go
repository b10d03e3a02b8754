package resolve

import (
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/ratelimit"
	"castor/internal/resolve/hosts"
	"castor/internal/session"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// hostLookups is the share of a node's floods that its plain hosts can cause by looking for others.
// Retries leave hostLookupReserve of the burst to first tries, so a scan does not hold those up.
var hostLookups = ratelimit.Rate{Every: 4 * time.Second, Burst: 12}

const hostLookupReserve = 9

// hostFound has a search look again, as the directory has news of its target.
func (ss *Searches) hostFound(now mono.Time, target wire.Target) {
	s, h := ss.table.Get(target), ss.hosts.Find(now, target)
	if s == nil || h == nil || len(s.queue) == 0 {
		return
	}
	if server := h.Server().ID; server != s.server {
		s.server, s.attempts, s.retryAt = server, 0, now
		s.lookups.remove(s)
	}
	ss.timers.Set(&s.timer, now, s)
}

// serverOf returns the node that serves a search's target, if that is a plain host's address.
func (ss *Searches) serverOf(now mono.Time, s *search) *identity.Certificate {
	if h := ss.hosts.Find(now, s.target); h != nil && !h.Local() {
		return h.Server()
	}
	return nil
}

// finishHosts sends what has waited for the hosts of a peer.
func (ss *Searches) finishHosts(now mono.Time, p *session.Peer) {
	if ss.hosts.Empty() {
		return
	}
	for _, s := range slices.Collect(ss.table.Values()) {
		if ss.hosts.Serves(p.Certificate(), s.target.Addr) {
			ss.finishHost(now, s)
		}
	}
}

// finishHost ends a search whose target is a plain host's, if that can be reached now.
func (ss *Searches) finishHost(now mono.Time, s *search) (finished bool) {
	h := ss.hosts.Find(now, s.target)
	if h == nil {
		return false
	}
	p := ss.owners.peerAt(h.Server().IPv6)
	for len(s.queue) > 0 && (s.queue[0].probe != nil || h.Local() || p.Ready(now)) {
		switch w := ss.dequeue(s); {
		case w.probe != nil: // only nodes answer probes
			w.probe.end(now)
		case h.Local():
			ss.hosts.Deliver(now, h, w.packet)
		default:
			ss.sessions.SendPacket(now, p, w.packet)
		}
	}
	if len(s.queue) > 0 {
		return false
	}
	ss.succeed(s)
	return true
}

// searcher says whose share of the table a search counts against.
type searcher uint8

const (
	thisNode searcher = iota
	thisNodeInVain
	plainHosts
)

// begin returns the search for a target, and starts one if from may. from is nil for this node itself.
func (ss *Searches) begin(now mono.Time, from *hosts.Host, target wire.Target) *search {
	s := ss.table.Get(target)
	switch {
	case s == nil && from == nil:
		s = &search{target: target, lookups: ss.lookups}
		ss.table.Put(target, thisNode, 1, s)
	case s == nil && from.AffordSearch(now):
		s = &search{target: target, lookups: ss.hostLookups, payer: from}
		ss.table.Put(target, plainHosts, 1, s)
	case s != nil && from == nil && s.payer != nil: // this node must not wait for its hosts' budget
		s.lookups.remove(s)
		s.payer.RefundSearch()
		s.lookups, s.payer, s.retryAt = ss.lookups, nil, now
		if s.failed {
			ss.table.Put(target, thisNodeInVain, 1, s)
		} else {
			ss.table.Put(target, thisNode, 1, s)
		}
	}
	return s
}

// leaveToHosts moves a search of this node's to the hosts' budget once only their packets wait in it.
// The first host that can afford the search pays, and the packets before its own are dropped.
func (ss *Searches) leaveToHosts(now mono.Time, s *search) {
	if s.payer != nil || slices.ContainsFunc(s.queue, func(w waiting) bool { return w.from == nil }) {
		return
	}
	for len(s.queue) > 0 && !s.queue[0].from.AffordSearch(now) {
		ss.dequeue(s)
		ss.counters.Drop(tally.OverBudget)
	}
	if len(s.queue) > 0 {
		s.lookups.remove(s)
		s.lookups, s.payer = ss.hostLookups, s.queue[0].from
		ss.table.Put(s.target, plainHosts, 1, s)
	}
}
