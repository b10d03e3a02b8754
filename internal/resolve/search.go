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

	attempts int
	retryAt  mono.Time
	// asking is set while the search is in lookups.asking.
	asking bool
	// postponed is set once the next attempt has been put off.
	postponed bool
	// heard is set once the target's announcement has restarted the search. Further ones must not keep putting it off.
	heard bool
	// failed is set once a packet has waited in vain.
	failed bool
}

// waiting is a packet or a probe.
type waiting struct {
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
	lookups  *lookups
	rand     *rand.Rand
	out      Output
	counters *tally.Counters

	// table gives failed searches their own share, so that a scan can't evict the others.
	table      *fair.Table[wire.Target, bool, *search]
	timers     mono.Queue[*search]
	queueQuota fair.Quota
}

func newSearches(cfg Config, owners *Owners, lookups *lookups) *Searches {
	ss := &Searches{
		host: host{cfg.Output, cfg.Counters}, sessions: cfg.Sessions, owners: owners, heard: newHeard(cfg, owners), lookups: lookups,
		rand: cfg.Rand, out: cfg.Output, counters: cfg.Counters, queueQuota: fair.NewQuota(maxQueued),
	}
	ss.table = fair.NewTable[wire.Target, bool](maxSearches, ss.abandon)
	return ss
}

// Advance retries and expires the searches that are due. It may send PKTs.
func (ss *Searches) Advance(now mono.Time) {
	for s, due := ss.timers.Pop(now); due; s, due = ss.timers.Pop(now) {
		ss.pursue(now, s)
	}
}

func (ss *Searches) next() mono.Time { return ss.timers.Next() }

// retryGap leaves time for a flood and its answer. It is longer once the target
// has been silent for a minute.
func retryGap(attempts int) time.Duration {
	if attempts > 36 {
		return 5 * time.Second
	}
	return min(time.Duration(2+attempts)*250*time.Millisecond, 1750*time.Millisecond)
}

// wait holds a packet or a probe until there is a session for it.
func (ss *Searches) wait(now mono.Time, target wire.Target, packet []byte, pr *probe) {
	s := ss.table.Get(target)
	if s == nil {
		s = &search{target: target}
		ss.table.Put(target, false, 1, s)
	}
	ss.table.Touch(target)
	if len(s.queue) < maxQueuedEach && ss.queueQuota.Take(&s.share) {
		s.queue = append(s.queue, waiting{bytes.Clone(packet), pr, now.Add(patience)})
	} else {
		ss.counters.Drop(tally.QueueFull)
	}
	ss.timers.Set(&s.timer, now, s)
}

// pursue does what is due for a search.
func (ss *Searches) pursue(now mono.Time, s *search) {
	for len(s.queue) > 0 && now >= s.queue[0].expires {
		ss.giveUp(now, s, ss.dequeue(s))
	}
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
		ss.lookups.remove(s)
		ss.timers.Set(&s.timer, s.retryAt.Add(searchMemory), s)
	}
}

func (ss *Searches) dequeue(s *search) waiting {
	w := s.queue[0]
	s.queue = slices.Delete(s.queue, 0, 1)
	ss.queueQuota.Return(&s.share)
	return w
}

func (ss *Searches) giveUp(now mono.Time, s *search, w waiting) {
	if w.probe != nil {
		w.probe.end(now)
		return
	}
	ss.host.refuse(w.packet)
	if !s.failed {
		s.failed = true
		ss.table.Put(s.target, true, 1, s)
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
		ss.lookups.add(now, s)
	}
	s.retryAt, s.postponed = now.Add(gap), false
}

// ownerToTry returns nil once it is time to ask the whole mesh.
func (ss *Searches) ownerToTry(now mono.Time, s *search) *identity.Certificate {
	likely, heard := ss.owners.likelyOwner(s.target), ss.heard.owner(now, s.target)
	if s.attempts < directAttempts || heard != nil && s.attempts < heardAttempts {
		return cmp.Or(likely, heard)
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
			ss.lookups.remove(s)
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
			ss.lookups.remove(s)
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
			ss.table.Delete(target)
			ss.abandon(s)
		}
	}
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
			ss.sessions.Send(now, p, wire.PayloadIP, w.packet, nil)
		}
	}
}

// abandon cleans up after a search that has left the table. Its probes end by their own timers.
func (ss *Searches) abandon(s *search) {
	for len(s.queue) > 0 {
		ss.dequeue(s)
		ss.counters.Drop(tally.QueueFull)
	}
	ss.lookups.remove(s)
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
