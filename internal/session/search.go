package session

import (
	"bytes"
	"slices"
	"time"

	"castor/internal/base/fair"
	"castor/internal/base/mono"
	"castor/internal/base/tally"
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
	// directAttempts are made by calling a known owner, before asking everyone.
	directAttempts = 3
)

// search is the hunt for a session with the owner of an address or a name.
type search struct {
	timer  mono.Timer
	target wire.Target
	queue  []waiting // oldest first
	share  fair.Share

	attempts int
	retryAt  mono.Time
	// asking is set while the search is in Table.asking.
	asking bool
	// held is set once the next attempt has been put off.
	held bool
	// failed is set once a packet has waited in vain.
	failed bool
}

// waiting is a packet or a probe.
type waiting struct {
	packet  []byte
	probe   *probe
	expires mono.Time
}

// retryGap leaves time for a flood and its answer, and is long for a target that
// has been gone for a minute.
func retryGap(attempts int) time.Duration {
	if attempts > 36 {
		return 5 * time.Second
	}
	return min(time.Duration(2+attempts)*250*time.Millisecond, 1750*time.Millisecond)
}

// wait holds a packet or a probe until there is a session for it.
func (t *Table) wait(now mono.Time, target wire.Target, packet []byte, pr *probe) {
	s := t.searches.Get(target)
	if s == nil {
		s = &search{target: target}
		t.searches.Put(target, false, 1, s)
	}
	t.searches.Touch(target)
	if len(s.queue) < maxQueuedEach && t.queueQuota.Take(&s.share) {
		s.queue = append(s.queue, waiting{bytes.Clone(packet), pr, now.Add(patience)})
	} else {
		t.counters.Drop(tally.QueueFull)
	}
	t.searchTimers.Set(&s.timer, now, s)
}

// pursue does what is due for a search.
func (t *Table) pursue(now mono.Time, s *search) {
	for len(s.queue) > 0 && now >= s.queue[0].expires {
		t.giveUp(now, s, t.dequeue(s))
	}
	switch {
	case len(s.queue) > 0:
		if now >= s.retryAt {
			t.attempt(now, s)
		}
		t.searchTimers.Set(&s.timer, min(s.retryAt, s.queue[0].expires), s)
	case now >= s.retryAt.Add(searchMemory):
		t.searches.Delete(s.target)
		t.abandon(s)
	default:
		t.stopAsking(s)
		t.searchTimers.Set(&s.timer, s.retryAt.Add(searchMemory), s)
	}
}

func (t *Table) dequeue(s *search) waiting {
	w := s.queue[0]
	s.queue = slices.Delete(s.queue, 0, 1)
	t.queueQuota.Return(&s.share)
	return w
}

func (t *Table) giveUp(now mono.Time, s *search, w waiting) {
	if w.probe != nil {
		t.endProbe(now, w.probe)
		return
	}
	t.refuse(w.packet)
	if !s.failed {
		s.failed = true
		t.searches.Put(s.target, true, 1, s)
		t.out.Event(tally.Event{Kind: tally.AddressUnreachable, Addr: s.target.Addr})
	}
}

// attempt calls the target's owner if that is known and likely to answer, and
// else asks everyone.
func (t *Table) attempt(now mono.Time, s *search) {
	gap := retryGap(s.attempts + 1)
	if c := t.likelyOwner(s.target); c != nil && s.attempts < directAttempts {
		if p, err := t.admit(now, c); err == nil {
			t.call(now, p)
			s.attempts++
		}
	} else if !s.asking {
		s.asking, t.asking = true, append(t.asking, s)
	}
	s.retryAt, s.held = now.Add(gap), false
}

func (t *Table) likelyOwner(target wire.Target) *identity.Certificate {
	if p := t.byAddr[target.Addr]; p != nil && !p.lost {
		return p.certificate
	}
	for _, n := range t.neighbors.All() {
		if t.holds(n.Certificate, target) {
			return n.Certificate
		}
	}
	return t.Subnets.Certificate(target.Addr)
}

func owns(c *identity.Certificate, target wire.Target) bool {
	return c.Owns(target.Addr) || c.Name == target.Name
}

func targetsOf(c *identity.Certificate) [3]wire.Target {
	return [3]wire.Target{{Addr: c.IPv4.Addr()}, {Addr: c.IPv6}, {Name: c.Name}}
}

// NeighborUp restarts the searches that a new neighbour could end.
func (t *Table) NeighborUp(now mono.Time, c *identity.Certificate) {
	t.Pins.Confirm(c)
	t.NoteClaims(now, c)
	first := len(t.neighbors.All()) == 1
	if first {
		t.rejoin(now)
		t.schedulePresence(now, 0)
		t.Groups.Rejoin(now)
	}
	for s := range t.searches.Values() {
		if first || owns(c, s.target) {
			s.attempts, s.retryAt = 0, now
			t.searchTimers.Set(&s.timer, now, s)
		}
	}
}

// holdSearches puts off the next lookups for a peer that has begun to answer. It does so
// once for each attempt, as the answer may be a recording.
func (t *Table) holdSearches(now mono.Time, c *identity.Certificate) {
	for _, target := range targetsOf(c) {
		if s := t.searches.Get(target); s != nil && t.holds(c, target) && !s.held {
			s.retryAt, s.held = max(s.retryAt, now.Add(2*callGap)), true
			t.stopAsking(s)
		}
	}
}

// endSearches sends what has waited for a peer.
func (t *Table) endSearches(now mono.Time, p *peer) {
	for _, target := range targetsOf(p.certificate) {
		s := t.searches.Get(target)
		if s == nil || !t.holds(p.certificate, target) || target.Addr.IsValid() && t.byAddr[target.Addr] != p {
			continue
		}
		for len(s.queue) > 0 && p.ready(now) {
			w := t.dequeue(s)
			t.send(now, p, w.packet, w.probe)
		}
		if len(s.queue) == 0 {
			t.searches.Delete(target)
			t.abandon(s)
		}
	}
}

// abandon undoes a search that has left the table. Its probes end by their own timers.
func (t *Table) abandon(s *search) {
	for len(s.queue) > 0 {
		t.dequeue(s)
		t.counters.Drop(tally.QueueFull)
	}
	t.stopAsking(s)
	t.searchTimers.Stop(&s.timer)
}
