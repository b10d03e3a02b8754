// Package nodetest runs small meshes of nodes in memory, for tests. Links have a
// fixed delay, and share no channel; package sim has the realistic medium.
package nodetest

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"castor/internal/base/framehash"
	"castor/internal/base/mono"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// Delay is the time that a frame takes over a link.
const Delay = time.Millisecond

// Frame is one transmission as one receiver gets it.
type Frame struct {
	From, To *Host
	Bytes    []byte
	// Extra is added to the delay, and Lost stops the frame.
	Extra time.Duration
	Lost  bool
}

// Kind returns the frame's kind.
func (f *Frame) Kind() wire.Kind { return wire.Kind(f.Bytes[wire.EthernetSize+1]) }

// Mesh is a set of hosts and the links between them.
type Mesh struct {
	Now       mono.Time
	Authority identity.Authority
	Rand      *rand.Rand
	// Air, if set, sees every frame, and may change, delay or lose it.
	Air func(*Frame)
	// TransmitStatus makes radios report the unicasts that they failed to deliver.
	TransmitStatus bool
	// Configure, if set, may change each new host's Config before its first start.
	Configure func(*Host)

	tb        testing.TB
	random    *rand.ChaCha8
	hosts     []*Host
	datagrams []*Datagrams
	events    mono.Queue[func()]
	hash      framehash.Hash
}

// New returns a mesh of started hosts. Each path, such as "a-b-c", links its
// hosts in a line.
func New(tb testing.TB, paths ...string) *Mesh {
	tb.Helper()
	return NewSeeded(tb, 1, paths...)
}

// NewSeeded is New with another seed for all keys and choices.
func NewSeeded(tb testing.TB, seed uint8, paths ...string) *Mesh {
	tb.Helper()
	m := &Mesh{tb: tb, random: rand.NewChaCha8([32]byte{seed}), Authority: identity.NewAuthority(identity.Seed{1}, [32]byte{2})}
	if t, is := tb.(*testing.T); is {
		t.Cleanup(func() { t.Logf("frames_hash %08x %s", m.hash.Sum, t.Name()) })
	}
	m.Rand = rand.New(m.random)
	for _, path := range paths {
		m.Link(path)
	}
	return m
}

// Hosts returns all hosts, oldest first.
func (m *Mesh) Hosts() []*Host { return m.hosts }

// Link joins the hosts of a path, making those that are new.
func (m *Mesh) Link(path string) {
	m.eachLink(path, func(a, b *Host) {
		if !slices.Contains(a.hearers, b) {
			a.hearers = append(a.hearers, b)
		}
	})
}

// Cut undoes Link.
func (m *Mesh) Cut(path string) {
	m.eachLink(path, func(a, b *Host) { a.hearers = slices.DeleteFunc(a.hearers, func(h *Host) bool { return h == b }) })
}

func (m *Mesh) eachLink(path string, do func(a, b *Host)) {
	names := strings.Split(path, "-")
	for i, name := range names {
		if h := m.Host(name); i > 0 {
			do(m.Host(names[i-1]), h)
			do(h, m.Host(names[i-1]))
		}
	}
}

// After runs do at a later time.
func (m *Mesh) After(d time.Duration, do func()) {
	m.events.Set(new(mono.Timer), m.Now.Add(d), do)
}

// Run lets time pass.
func (m *Mesh) Run(d time.Duration) {
	end := m.Now.Add(d)
	for m.events.Next() <= end {
		m.Now = max(m.Now, m.events.Next())
		do, _ := m.events.Pop(m.Now)
		do()
	}
	m.Now = end
}

// Until lets time pass until done holds, and returns how long that took. It fails
// the test at the limit.
func (m *Mesh) Until(limit time.Duration, what string, done func() bool) time.Duration {
	m.tb.Helper()
	start := m.Now
	for !done() {
		if m.Now.Sub(start) >= limit {
			m.tb.Fatalf("%s: not within %v", what, limit)
		}
		m.Run(Delay)
	}
	return m.Now.Sub(start)
}

// transmit carries a frame to those who hear its sender and are addressed.
func (m *Mesh) transmit(from *Host, frame []byte) {
	m.hash.Add(m.Now, frame)
	to, delivered := wire.MAC(frame), false
	for _, h := range from.hearers {
		if _, addressed := h.portAt(to); !addressed {
			continue
		}
		f := Frame{From: from, To: h, Bytes: bytes.Clone(frame)}
		if m.applyShape(&f); m.Air != nil {
			m.Air(&f)
		}
		if !f.Lost {
			delivered = delivered || h.Node != nil
			m.inOrder(h, f)
		}
	}
	if m.TransmitStatus && to != wire.BroadcastMAC && !delivered {
		frame := bytes.Clone(frame)
		m.After(10*Delay, func() { from.step(func() { from.Node.HandleUndelivered(m.Now, 0, frame) }) })
	}
}

// inOrder delivers a frame no earlier than those before it, unless it is delayed.
func (m *Mesh) inOrder(to *Host, f Frame) {
	at := m.Now.Add(Delay + f.Extra)
	if f.Extra == 0 {
		at = max(at, to.lastArrival+1)
		to.lastArrival = at
	}
	m.events.Set(new(mono.Timer), at, func() { to.Inject(f.Bytes) })
}
