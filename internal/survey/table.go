// Package survey asks other nodes what they see: all of them in a survey, and those on one flow's path in a trace.
// The answers are for display. Nothing here tells routing anything, and nothing runs until somebody asks.
//
// Both are an inquiry. The caller's signed call spreads from link to link (spread.go), each node that it reaches
// signs and seals a report (report.go, seal.go), and those findings go back up the tree that the call has made
// (collect.go). Each link acknowledges both, so a poor one only delays them. At the caller, census.go puts a survey
// together, and trace.go a trace, from what hop.go measures.
// released.go and rollcall.go deal with nodes that know only roll calls.
package survey

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"math/rand/v2"
	"slices"

	"castor/internal/base/fair"
	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/forward"
	"castor/internal/link"
	"castor/internal/ratelimit"
	"castor/internal/resolve"
	"castor/internal/trust/identity"
	"castor/internal/trust/seal"
	"castor/internal/wire"
)

// maxInquiries is more than the limiter admits in the time for which one is remembered.
const maxInquiries = 128

// withMargin slows a rate a little, so that a call which is quicker on its way than the one before is still admitted.
func withMargin(rate ratelimit.Rate) ratelimit.Rate {
	rate.Every += rate.Every / 10
	return rate
}

// ErrBusy means that this node has asked more often than others would answer.
var ErrBusy = errors.New("this node has asked the mesh too often: try again in a few seconds")

// Links is the members in direct range.
type Links interface {
	All() []*link.Neighbor
	Describe(now mono.Time, n *link.Neighbor) link.Status
	Send(now mono.Time, to *link.Neighbor, head, payload []byte)
	Broadcast(now mono.Time, head, payload []byte)
}

// Node is the rest of this node.
type Node interface {
	// Describe returns its report, without the links.
	Describe(now mono.Time) wire.NodeReport
	// Leaf reports whether it relays nothing.
	Leaf() bool
	// Tunnel reports whether a port is a link over UDP.
	Tunnel(wire.Port) bool
	Stamp(now mono.Time) wire.Seq
	// Announce floods a payload thoroughly, if the node's allowance permits.
	Announce(now mono.Time, payload []byte) bool
	Probe(now mono.Time, target string, done func(resolve.ProbeResult))
	// FlowTo returns the peer with a name or address, or nil, and this node's flow to it.
	FlowTo(target string) (*identity.Certificate, wire.FlowID)
	Passage(source identity.ID, flow wire.FlowID) forward.Passage
}

// Config is what a Table depends on.
type Config struct {
	Self *identity.Keyring
	// RollCallsOnly has the node take a survey for a roll call, as an earlier release does.
	RollCallsOnly bool
	Node          Node
	Links         Links
	Limiter       *ratelimit.Limiter
	Blocklist     *identity.Blocklist
	// Random is the source of nonces, and Rand of delays.
	Random   io.Reader
	Rand     *rand.Rand
	Counters *tally.Counters
}

// Table is the inquiries in which a node takes part.
type Table struct {
	cfg  Config
	roll *roll
	// cipher seals reports, so that every member can read them and no stranger.
	cipher *seal.MeshCipher

	inquiries []*inquiry
	// census is that of this node's survey, while one is under way.
	census *census
	// latest is its last result. It is kept until the node may survey again, and handed to those who ask too soon.
	latest latest
	// probing has this node's traces until they follow their flow.
	probing mono.Queue[*tracing]
	// ownSurveys and ownTraces keep this node's calls within the rates at which others answer them.
	ownSurveys, ownTraces ratelimit.Bucket
}

// NewTable returns a table with no inquiries.
func NewTable(cfg Config) *Table {
	t := &Table{cfg: cfg, cipher: seal.NewMeshCipher(cfg.Self, "reports", cfg.Random)}
	t.roll = &roll{table: t, calls: map[wire.RollCall]*rollCall{}}
	return t
}

func (t *Table) find(id wire.RollCall) *inquiry {
	if i := slices.IndexFunc(t.inquiries, func(q *inquiry) bool { return q.call.ID == id }); i >= 0 {
		return t.inquiries[i]
	}
	return nil
}

// ask starts an inquiry of this node's.
func (t *Table) ask(now mono.Time, flow wire.FlowID, reader reader) {
	own := t.cfg.Self.Certificate
	call := wire.Call{ID: wire.RollCall{Caller: own.ID}, Stamp: t.cfg.Node.Stamp(now), Flow: flow, Certificate: own.Bytes()}
	binary.BigEndian.PutUint64(call.ID.Nonce[:], t.cfg.Rand.Uint64())
	call.Signature = t.cfg.Self.Key.Sign(identity.ForCall, call.AppendSigned(nil))
	q := t.open(now, call)
	q.reader, q.due = reader, now+1
}

// join starts this node's part in another's inquiry. It returns nil if the call is false, or can't be afforded.
func (t *Table) join(now mono.Time, from *link.Neighbor, call wire.Call) *inquiry {
	if call.ID.Caller == t.cfg.Self.Certificate.ID {
		t.cfg.Counters.Drop(tally.Replayed)
		return nil
	}
	if len(t.inquiries) >= maxInquiries || !from.Account.Admit(now, ratelimit.CallVerified) {
		t.cfg.Counters.Drop(tally.OverBudget)
		return nil
	}
	caller := t.member(call.Certificate)
	if caller == nil || caller.ID != call.ID.Caller || !caller.Key.Verify(identity.ForCall, call.AppendSigned(nil), call.Signature) {
		t.cfg.Counters.Drop(tally.BadProof)
		return nil
	}
	if answer := t.cfg.Limiter.AdmitCall(now, from.Account, caller, &call); answer != ratelimit.Admitted {
		t.cfg.Counters.Drop(answer.Drop())
		return nil
	}
	call.Certificate = bytes.Clone(call.Certificate)
	q := t.open(now, call)
	q.announceAt = now.Add(q.holdBack(from))
	return q
}

// member returns a certificate if it is that of a present member, and else nil.
func (t *Table) member(encoded []byte) *identity.Certificate {
	c, err := t.cfg.Self.Verify(encoded)
	if err != nil || t.cfg.Blocklist.Check(c) != nil {
		return nil
	}
	return c
}

// HandleMessage takes a call, a finding, a tally, an echo, or an answer to a roll call.
func (t *Table) HandleMessage(now mono.Time, from *link.Neighbor, broadcast bool, m wire.Message) {
	var err error
	switch kind := m.Type(); {
	case kind == wire.TypePresent:
		err = t.handlePresent(now, from, m)
	case released(from):
	case kind == wire.TypeCall:
		err = t.handleCall(now, from, broadcast, m)
	case broadcast:
	case kind == wire.TypeFinding:
		err = t.handleFinding(now, from, m)
	case kind == wire.TypeTally:
		err = t.handleTally(now, from, m)
	case kind == wire.TypeEcho:
		err = t.handleEcho(now, from, m)
	}
	if err != nil {
		t.cfg.Counters.Drop(tally.Malformed)
	}
}

// wake returns the inquiry that a message is for, if that is under way, and has the next Advance look at it.
func (t *Table) wake(now mono.Time, id wire.RollCall) *inquiry {
	q := t.find(id)
	if q == nil || q.over {
		return nil
	}
	q.due = now
	return q
}

// Advance does what is due.
func (t *Table) Advance(now mono.Time) {
	t.roll.advance(now)
	t.latest.advance(now)
	for tr, due := t.probing.Pop(now); due; tr, due = t.probing.Pop(now) {
		tr.wake(now)
	}
	for _, q := range t.inquiries { // any that a result's callback adds are due later
		if q.due <= now && !q.over {
			q.advance(now)
		}
	}
	t.inquiries = slices.DeleteFunc(t.inquiries, func(q *inquiry) bool { return q.over && q.due <= now })
}

// Next returns the next deadline.
func (t *Table) Next() mono.Time {
	next := min(t.roll.timers.Next(), t.probing.Next(), t.latest.next())
	for _, q := range t.inquiries {
		next = min(next, q.due)
	}
	return next
}

// Usage says how many inquiries are remembered.
func (t *Table) Usage() fair.Usage {
	return fair.Usage{Name: "inquiries", Used: len(t.inquiries), Limit: maxInquiries}
}
