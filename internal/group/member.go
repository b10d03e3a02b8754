package group

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"castor/internal/base/ippkt"
	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/session"
	"castor/internal/trust/identity"
	"castor/internal/trust/seal"
	"castor/internal/wire"
)

const (
	// maxSourcesAndKeys bounds sources and their keys together, and maxKeys the keys of one source.
	maxSourcesAndKeys = 4096
	maxKeys           = 2 * maxSending
	// An unused key is kept until its source has surely replaced it.
	keyMemory   = keyLife + time.Minute
	sweepPeriod = time.Minute
	// Answers to a query are spread over answerWithin, and tried for answerPatience.
	answerWithin   = 200 * time.Millisecond
	answerPatience = 8 * time.Second
)

// source is a node that sends to groups that this one is, or was, in.
type source struct {
	timer       mono.Timer
	certificate *identity.Certificate
	keys        []*heldKey // oldest first

	// owed holds the groups on which the source is owed a report, until owedUntil.
	// Only one report is on its way at a time, so that they arrive in order.
	owed      []wire.Query
	owedUntil mono.Time
	reporting bool
}

type heldKey struct {
	key
	used mono.Time
	// seen detects duplicates, as a packet may come both in a flood and as a copy.
	seen seal.Window
}

func (s *source) key(id wire.GroupKeyID) *heldKey {
	if s == nil {
		return nil
	}
	for _, k := range slices.Backward(s.keys) {
		if k.id == id {
			return k
		}
	}
	return nil
}

func (t *Table) sourceOf(now mono.Time, c *identity.Certificate) *source {
	s := t.sources.Get(c.ID)
	if s == nil {
		s = &source{certificate: c}
		t.file(s)
		t.sweepAt = min(t.sweepAt, now.Add(sweepPeriod))
	}
	s.certificate = c
	return s
}

// file stores a source, weighted by its keys. Sources without a key have their own share of the table.
func (t *Table) file(s *source) { t.sources.Put(s.certificate.ID, len(s.keys) > 0, 1+len(s.keys), s) }

// forget cleans up after a source that has left the table.
func (t *Table) forget(s *source) {
	t.owing.Stop(&s.timer)
	s.keys, s.owed, s.owedUntil = nil, nil, 0
}

// Open decrypts and delivers a body for which a session or a signature has vouched.
// secret is its key, if that came too. Open reports whether it had the key.
func (t *Table) Open(now mono.Time, from *identity.Certificate, secret, body []byte) bool {
	header, ciphertext, err := wire.ParseBody(body)
	if err != nil {
		t.counters.Drop(tally.BadPayload)
		return false
	}
	if len(secret) == wire.GroupKeySize {
		t.learn(now, t.sourceOf(now, from), key{header.Key, [wire.GroupKeySize]byte(secret)})
	}
	s := t.sources.Get(from.ID)
	k := s.key(header.Key)
	if k == nil {
		return false
	}
	k.used = now
	t.sources.Touch(from.ID)
	if counter := uint64(header.Counter); k.seen.Fresh(counter) {
		k.seen.Mark(counter)
		t.deliver(now, s, from, k.crypt(nil, header.Counter, ciphertext))
	}
	return true
}

func (t *Table) learn(now mono.Time, s *source, k key) {
	if old := s.key(k.id); old != nil && old.key == k {
		return
	}
	if len(s.keys) == maxKeys {
		idlest := slices.MinFunc(s.keys, func(a, b *heldKey) int { return cmp.Compare(a.used, b.used) })
		s.keys = slices.DeleteFunc(s.keys, func(other *heldKey) bool { return other == idlest })
	}
	s.keys = append(s.keys, &heldKey{key: k, used: now})
	t.file(s)
}

func (t *Table) deliver(now mono.Time, s *source, from *identity.Certificate, packet []byte) {
	src, dst, ok := ippkt.Addresses(packet)
	switch _, membership := ippkt.Membership(packet); {
	case !ok || membership || t.Reach(dst) != Members:
		t.counters.Drop(tally.WrongAddress)
	case t.wants(dst, from):
		t.host.DeliverMulticast(from, src, packet)
	default:
		t.counters.Drop(tally.NotJoined)
		t.owe(now, s, wire.Query{Group: dst})
	}
}

// owe notes that a source is to be told whether this node is in a group.
func (t *Table) owe(now mono.Time, s *source, q wire.Query) {
	s.owedUntil = now.Add(answerPatience)
	t.stillOwe(now, s, q)
}

func (t *Table) stillOwe(now mono.Time, s *source, q wire.Query) {
	if i := slices.IndexFunc(s.owed, func(other wire.Query) bool { return other.Group == q.Group }); i >= 0 {
		s.owed[i] = q
	} else if len(s.owed) < maxSending {
		s.owed = append(s.owed, q)
	}
	if !s.timer.Running() {
		t.owing.Set(&s.timer, t.soon(now, answerWithin), s)
	}
}

// answer sends a source the report that it is owed.
func (t *Table) answer(now mono.Time, s *source) {
	s.owed = slices.DeleteFunc(s.owed, func(q wire.Query) bool { return now >= s.owedUntil || s.key(q.Key) != nil })
	if len(s.owed) == 0 || s.reporting {
		return
	}
	if !t.sessions.Ready(now, s.certificate.ID) {
		t.sessions.Connect(now, s.certificate)
		t.owing.Set(&s.timer, now.Add(connectGap), s)
		return
	}
	var content []byte
	var reports []wire.Report
	for _, q := range s.owed {
		r := t.standing(now, s, q.Group)
		reports, content = append(reports, r), r.Append(content)
	}
	s.owed, s.reporting = nil, true
	t.sessions.SendReport(now, s.certificate.ID, content, func(now mono.Time, outcome session.Outcome) {
		t.reported(now, s, reports, outcome.Acknowledged)
	})
}

func (t *Table) standing(now mono.Time, s *source, group netip.Addr) wire.Report {
	if t.wants(group, s.certificate) {
		return wire.Report{Group: group, Joined: true, Age: now.Sub(t.joined[group].since)}
	}
	return wire.Report{Group: group}
}

// reported sends another report if this one was lost, or if the node has joined since.
func (t *Table) reported(now mono.Time, s *source, reports []wire.Report, acknowledged bool) {
	if s.reporting = false; t.sources.Get(s.certificate.ID) != s {
		return
	}
	for _, r := range reports {
		if joined := t.standing(now, s, r.Group).Joined; joined && !r.Joined {
			t.owe(now, s, wire.Query{Group: r.Group})
		} else if joined && !acknowledged {
			t.stillOwe(now, s, wire.Query{Group: r.Group})
		}
	}
	if len(s.owed) > 0 {
		t.owing.Set(&s.timer, t.soon(now, answerWithin), s)
	}
}

// sweep forgets unused keys, and the sources that have none left.
func (t *Table) sweep(now mono.Time) {
	for _, s := range slices.Collect(t.sources.Values()) {
		before := len(s.keys)
		s.keys = slices.DeleteFunc(s.keys, func(k *heldKey) bool { return now.Sub(k.used) > keyMemory })
		if len(s.keys) == 0 && now >= s.owedUntil {
			t.sources.Delete(s.certificate.ID)
			t.forget(s)
		} else if len(s.keys) != before {
			t.file(s)
		}
	}
	t.sweepAt = mono.Never
	if t.sources.Len() > 0 {
		t.sweepAt = now.Add(sweepPeriod)
	}
}
