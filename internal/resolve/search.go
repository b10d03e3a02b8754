package resolve

import (
	"bytes"
	"cmp"
	"math/rand/v2"
	"slices"
	"time"

	"castor/internal/base/fair"
	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/ratelimit"
	"castor/internal/resolve/hosts"
	"castor/internal/session"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

const (
	maxSearches = 1024
	// maxQueued bounds the packets that wait for a session, and maxQueuedEach those
	// for one target.
	maxQueued     = 1024
	maxQueuedEach = 64
	// patience is how long a packet waits before its sender is told that nobody is there.
	patience = 4 * time.Second
	// searchMemory is how long a search keeps its back-off with nothing waiting.
	searchMemory = 30 * time.Second
	// directAttempts are initiations to a known owner, which are tried before a lookup.
	directAttempts = 3
	// heardAttempts go to an owner that has lately announced itself. A lookup would only add to what holds them up.
	heardAttempts = 8
	// initiationSpread keeps apart the initiations that one announcement causes at many nodes.
	initiationSpread = 2 * time.Second
)

// search is the effort to get a session with the owner of an address or a name.
type search struct {
	timer  mono.Timer
	target wire.Target
	queue  []waiting // oldest first
	share  fair.Share

	// lookups floods its target. payer is the plain host that was charged for it, unless this node wants it too.
	lookups *lookups
	payer   *hosts.Host
	// server is the node at which a host with its target was last heard of.
	server identity.ID

	attempts int
	retryAt  mono.Time
	// asking is set while the search is in lookups.asking, and lookedUp once it has been flooded.
	asking, lookedUp bool
	// postponed is set once the next attempt has been put off.
	postponed bool
	// heard is set once the target's announcement has restarted the search. Further ones must not keep putting it off.
	heard bool
	// failed is set once a packet has waited in vain.
	failed bool
}

// waiting is a packet or a probe.
type waiting struct {
	// from is the plain host that has sent it, or nil.
	from    *hosts.Host
	packet  []byte
	probe   *probe
	expires mono.Time
}

// Searches holds packets and probes until there is a session with their target's owner.
type Searches struct {
	host     host
	sessions *session.Table
	owners   *Owners
	heard    *heard
	hosts    *hosts.Directory
	// lookups floods for this node, and hostLookups for its plain hosts.
	lookups, hostLookups *lookups
	rand                 *rand.Rand
	out                  Output
	counters             *tally.Counters

	// table gives failed searches their own share, and those of plain hosts, so that a scan can't evict the others.
	table      *fair.Table[wire.Target, searcher, *search]
	timers     mono.Queue[*search]
	queueQuota fair.Quota
	// hostQuota shares half of the queue between the plain hosts.
	hostQuota fair.Quota
}

func newSearches(cfg Config, owners *Owners, announcer *Announcer) *Searches {
	ss := &Searches{
		host: host{cfg.Output, owners.hosts, cfg.Counters}, sessions: cfg.Sessions, owners: owners, heard: newHeard(cfg, owners), hosts: owners.hosts,
		lookups: newLookups(cfg, announcer, cfg.Policy.Lookups, 0), hostLookups: newLookups(cfg, announcer, hostLookups, hostLookupReserve),
		rand: cfg.Rand, out: cfg.Output, counters: cfg.Counters, queueQuota: fair.NewQuota(maxQueued), hostQuota: fair.NewQuota(maxQueued / 2),
	}
	ss.table = fair.NewTable[wire.Target, searcher](maxSearches, ss.abandon)
	return ss
}

// Advance retries and expires the searches that are due. It may send PKTs.
func (ss *Searches) Advance(now mono.Time) {
	for s, due := ss.timers.Pop(now); due; s, due = ss.timers.Pop(now) {
		ss.pursue(now, s)
	}
}

// flood sends the lookups that are due.
func (ss *Searches) flood(now mono.Time) {
	ss.lookups.advance(now)
	ss.hostLookups.advance(now)
}

func (ss *Searches) next() mono.Time {
	return min(ss.timers.Next(), ss.lookups.next(), ss.hostLookups.next())
}

// retryGap leaves time for a flood and its answer. It is longer once the target
// has been silent for a minute.
func retryGap(attempts int) time.Duration {
	if attempts > 36 {
		return 5 * time.Second
	}
	return min(time.Duration(2+attempts)*250*time.Millisecond, 1750*time.Millisecond)
}

// wait holds a packet or a probe until there is a session for it. from is the plain host that has sent it, or nil.
func (ss *Searches) wait(now mono.Time, from *hosts.Host, target wire.Target, packet []byte, pr *probe) {
	s := ss.begin(now, from, target)
	if s == nil {
		ss.counters.Drop(tally.OverBudget)
		return
	}
	ss.table.Touch(target)
	if len(s.queue) < maxQueuedEach && ss.takePlace(s, from) {
		s.queue = append(s.queue, waiting{from, bytes.Clone(packet), pr, now.Add(patience)})
	} else {
		ss.counters.Drop(tally.QueueFull)
	}
	ss.timers.Set(&s.timer, now, s)
}

func (ss *Searches) takePlace(s *search, from *hosts.Host) bool {
	if !ss.queueQuota.Take(&s.share) {
		return false
	}
	if from != nil && !ss.hostQuota.Take(&from.Waiting) {
		ss.queueQuota.Return(&s.share)
		return false
	}
	return true
}

// pursue does what is due for a search.
func (ss *Searches) pursue(now mono.Time, s *search) {
	for len(s.queue) > 0 && now >= s.queue[0].expires {
		ss.giveUp(now, s, ss.dequeue(s))
	}
	if ss.finishHost(now, s) {
		return
	}
	ss.leaveToHosts(now, s)
	switch {
	case len(s.queue) > 0:
		if now >= s.retryAt {
			ss.attempt(now, s)
		}
		ss.timers.Set(&s.timer, min(s.retryAt, s.queue[0].expires), s)
	case now >= s.retryAt.Add(searchMemory):
		ss.table.Delete(s.target)
		ss.abandon(s)
	default:
		s.lookups.remove(s)
		ss.timers.Set(&s.timer, s.retryAt.Add(searchMemory), s)
	}
}

func (ss *Searches) dequeue(s *search) waiting {
	w := s.queue[0]
	s.queue = slices.Delete(s.queue, 0, 1)
	ss.queueQuota.Return(&s.share)
	if w.from != nil {
		ss.hostQuota.Return(&w.from.Waiting)
	}
	return w
}

func (ss *Searches) giveUp(now mono.Time, s *search, w waiting) {
	if w.probe != nil {
		w.probe.end(now)
		return
	}
	ss.host.refuse(w.from, w.packet)
	if !s.failed && s.payer == nil {
		s.failed = true
		ss.table.Put(s.target, thisNodeInVain, 1, s)
		ss.out.Event(tally.Event{Kind: tally.AddressUnreachable, Addr: s.target.Addr})
	}
}

// attempt initiates a session with the target's owner if that is known, and else
// queues a lookup.
func (ss *Searches) attempt(now mono.Time, s *search) {
	gap := retryGap(s.attempts + 1)
	if c := ss.ownerToTry(now, s); c != nil {
		if p, err := ss.sessions.Admit(now, c); err == nil {
			ss.sessions.Initiate(now, p)
			s.attempts++
		}
	} else {
		s.lookups.add(now, s)
		ss.hosts.Seek(now, s.target.Addr)
	}
	s.retryAt, s.postponed = now.Add(gap), false
}

// ownerToTry returns nil once it is time to ask the whole mesh.
func (ss *Searches) ownerToTry(now mono.Time, s *search) *identity.Certificate {
	likely, heard := ss.owners.likelyOwner(s.target), ss.heard.owner(now, s.target)
	if s.attempts < directAttempts || heard != nil && s.attempts < heardAttempts {
		return cmp.Or(likely, heard, ss.serverOf(now, s))
	}
	return nil
}

// restart retries at once the searches that a new neighbour could end: all of them if it is the first.
func (ss *Searches) restart(now mono.Time, c *identity.Certificate, first bool) {
	for s := range ss.table.Values() {
		if first || claims(c, s.target) {
			s.attempts, s.retryAt = 0, now
			ss.timers.Set(&s.timer, now, s)
		}
	}
}

// hear takes the certificate of an announcement. The searches for that member then need no lookup. Many
// nodes may have one, and the flood has yet to leave its hints, so none initiates at once.
func (ss *Searches) hear(now mono.Time, c *identity.Certificate, from *ratelimit.Account) {
	for _, target := range targetsOf(c) {
		if !ss.heard.note(now, target, c, from) {
			continue
		}
		if s := ss.table.Get(target); s != nil && len(s.queue) > 0 && !s.postponed && !s.heard {
			s.lookups.remove(s)
			s.heard = true
			s.attempts, s.retryAt = 0, now.Add(answerDelay+time.Duration(ss.rand.Int64N(int64(initiationSpread))))
			ss.timers.Set(&s.timer, min(s.retryAt, s.queue[0].expires), s)
		}
	}
}

// Postpone puts off the next lookups for a member whose initiation has come. It does so
// only once for each attempt, as the initiation may be a replay.
func (ss *Searches) Postpone(now mono.Time, c *identity.Certificate) {
	for _, target := range targetsOf(c) {
		if s := ss.table.Get(target); s != nil && ss.owners.holds(c, target) && !s.postponed {
			s.retryAt, s.postponed = max(s.retryAt, now.Add(2*session.InitiationGap)), true
			s.lookups.remove(s)
		}
	}
}

// Finish sends what has waited for a peer.
func (ss *Searches) Finish(now mono.Time, p *session.Peer) {
	for _, target := range targetsOf(p.Certificate()) {
		s := ss.table.Get(target)
		if s == nil || !ss.owners.holds(p.Certificate(), target) || target.Addr.IsValid() && ss.owners.peerAt(target.Addr) != p {
			continue
		}
		if ss.release(now, s, p); len(s.queue) == 0 {
			ss.succeed(s)
		}
	}
	ss.finishHosts(now, p)
}

func (ss *Searches) succeed(s *search) {
	s.payer.RefundSearch()
	ss.table.Delete(s.target)
	ss.abandon(s)
}

// release sends a search's queue, but for the packets of a stream that have become stale.
func (ss *Searches) release(now mono.Time, s *search, p *session.Peer) {
	var paces session.Paces
	for len(s.queue) > 0 && p.Ready(now) {
		w := ss.dequeue(s)
		switch since := w.expires.Add(-patience); {
		case w.probe != nil:
			w.probe.send(now, p)
		case paces.Classify(since, w.packet).Stream && now.Sub(since) > session.StreamLifetime:
			ss.counters.Drop(tally.Congested)
		default:
			ss.sessions.SendPacket(now, p, w.packet)
		}
	}
}

// abandon cleans up after a search that has left the table. Its probes end by their own timers.
func (ss *Searches) abandon(s *search) {
	for len(s.queue) > 0 {
		ss.dequeue(s)
		ss.counters.Drop(tally.QueueFull)
	}
	s.lookups.remove(s)
	ss.timers.Stop(&s.timer)
}

func (ss *Searches) usage() []fair.Usage {
	var queued, longest int
	for s := range ss.table.Values() {
		queued, longest = queued+len(s.queue), max(longest, len(s.queue))
	}
	return []fair.Usage{
		{Name: "searches", Used: ss.table.Len(), Limit: maxSearches},
		{Name: "waiting_packets", Used: queued, Limit: maxQueued},
		{Name: "search_packets", Used: longest, Limit: maxQueuedEach},
		ss.heard.usage(),
	}
}
