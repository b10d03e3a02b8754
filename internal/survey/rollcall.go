package survey

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/forward"
	"castor/internal/link"
	"castor/internal/ratelimit"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

const (
	// Answers are spread over answerSpread, and relayed for relayTime after this node's own.
	answerSpread = 1500 * time.Millisecond
	relayTime    = 3 * time.Second
	// maxAnswers bounds what one neighbour can have relayed or verified in one roll call.
	maxAnswers = 512
	// A relay passes on a neighbour's first trustedAnswers unchecked, and verifies the rest.
	// Otherwise forged answers would use up the relay's own maxAnswers at its parent.
	trustedAnswers = 32
)

// roll is the roll calls of released nodes. Each costs one flood; the answers are unicasts along the tree that the flood made.
type roll struct {
	table  *Table
	calls  map[wire.RollCall]*rollCall
	timers mono.Queue[*rollCall]
}

type rollCall struct {
	timer mono.Timer
	id    wire.RollCall
	// parent is the neighbour that first brought the roll call.
	parent   *link.Neighbor
	answered bool
	counts   map[*ratelimit.Account]int
	verified map[identity.ID]bool
}

func (r *roll) hear(now mono.Time, id wire.RollCall, a *forward.Arrival) {
	if r.calls[id] != nil || !a.AffordRollCall(now) {
		return
	}
	c := &rollCall{id: id, parent: a.From, counts: map[*ratelimit.Account]int{}, verified: map[identity.ID]bool{}}
	r.calls[id] = c
	r.timers.Set(&c.timer, now.Add(1+time.Duration(r.table.cfg.Rand.Int64N(int64(answerSpread)))), c)
}

// relay passes an answer on toward the caller.
func (r *roll) relay(now mono.Time, from *link.Neighbor, p wire.Present, m wire.Message) {
	c := r.calls[p.Call]
	if c == nil || from == c.parent || c.counts[from.Account] == maxAnswers {
		return
	}
	if c.counts[from.Account]++; c.counts[from.Account] > trustedAnswers && !r.table.cfg.RollCallsOnly {
		member := r.table.authorOf(p)
		if member == nil || c.verified[member.ID] {
			return
		}
		c.verified[member.ID] = true
	}
	r.table.cfg.Links.Send(now, c.parent, m, nil)
}

func (r *roll) advance(now mono.Time) {
	for c, due := r.timers.Pop(now); due; c, due = r.timers.Pop(now) {
		if c.answered {
			delete(r.calls, c.id)
			continue
		}
		c.answered = true
		r.table.cfg.Links.Send(now, c.parent, r.table.answer(c.id).Append(nil), nil)
		r.timers.Set(&c.timer, now.Add(relayTime), c)
	}
}

// answer returns this node's to a roll call.
func (t *Table) answer(id wire.RollCall) wire.Present {
	p := wire.Present{Call: id, Certificate: t.cfg.Self.Certificate.Bytes()}
	p.Signature = t.cfg.Self.Key.Sign(identity.ForRollCall, p.AppendSigned(nil))
	return p
}

// authorOf returns the member that made an answer, or nil if that is false.
func (t *Table) authorOf(p wire.Present) *identity.Certificate {
	if member := t.member(p.Certificate); member != nil && member.Key.Verify(identity.ForRollCall, p.AppendSigned(nil), p.Signature) {
		return member
	}
	return nil
}
