package directory

import (
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/link"
	"castor/internal/ratelimit"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

const (
	// Answers are spread over answerSpread, and awaited for callTime.
	answerSpread = 1500 * time.Millisecond
	callTime     = 3 * time.Second
	// maxAnswers bounds what one neighbour can have relayed or verified in one roll call.
	maxAnswers = 512
	// A relay passes on a neighbour's first trustedAnswers unchecked, and verifies the rest.
	// Otherwise forged answers would use up the relay's own maxAnswers at its parent.
	trustedAnswers = 32
)

// Links is what a roll call needs of the link layer.
type Links interface {
	Send(now mono.Time, to *link.Neighbor, head, payload []byte)
}

// Roll is the roll calls under way. Each costs one flood; the answers are
// unicasts along the tree that the flood made.
type Roll struct {
	self  identity.Credentials
	links Links
	rand  *rand.Rand

	calls  map[wire.RollCall]*call
	timers mono.Queue[*call]
	// budget keeps this node's roll calls within the rate at which others answer them.
	budget ratelimit.Bucket
	own    *call
}

type call struct {
	timer mono.Timer
	id    wire.RollCall
	// parent is the neighbour that first brought the roll call. It is nil at the caller.
	parent   *link.Neighbor
	answered bool
	counts   map[*ratelimit.Account]int
	present  []*identity.Certificate
	done     []func([]*identity.Certificate)
}

// NewRoll returns a roll with no calls.
func NewRoll(self identity.Credentials, links Links, rng *rand.Rand) *Roll {
	return &Roll{self: self, links: links, rand: rng, calls: map[wire.RollCall]*call{}}
}

func (r *Roll) open(id wire.RollCall, due mono.Time) *call {
	c := &call{id: id, counts: map[*ratelimit.Account]int{}}
	r.calls[id] = c
	r.timers.Set(&c.timer, due, c)
	return c
}

// Call starts a roll call by way of announce, or joins this node's running one.
// It returns false if there have been too many; else Advance calls done, once.
func (r *Roll) Call(now mono.Time, announce func(payload []byte) bool, done func([]*identity.Certificate)) bool {
	if r.own == nil {
		id := wire.RollCall{Caller: r.self.Certificate.ID}
		binary.BigEndian.PutUint64(id.Nonce[:], r.rand.Uint64())
		if !r.budget.Take(now, ratelimit.RollCalls, 1) || !announce(append([]byte{byte(wire.PayloadRollCall)}, id.Nonce[:]...)) {
			return false
		}
		r.own = r.open(id, now.Add(callTime))
		r.own.answered = true
	}
	r.own.done = append(r.own.done, done)
	return true
}

// Hear takes an announcement, and the neighbour that first brought it. afford charges its source.
func (r *Roll) Hear(now mono.Time, caller identity.ID, from *link.Neighbor, payload []byte, afford func(mono.Time) bool) {
	id := wire.RollCall{Caller: caller}
	if len(payload) <= len(id.Nonce) || wire.PayloadKind(payload[0]) != wire.PayloadRollCall {
		return
	}
	if copy(id.Nonce[:], payload[1:]); r.calls[id] == nil && afford(now) {
		r.open(id, now.Add(1+time.Duration(r.rand.Int64N(int64(answerSpread))))).parent = from
	}
}

// HandlePresent relays an answer, or at the caller verifies it.
func (r *Roll) HandlePresent(now mono.Time, from *link.Neighbor, m wire.Message) {
	p, err := wire.ParsePresent(m)
	c := r.calls[p.Call]
	if err != nil || c == nil || from == c.parent || c.counts[from.Account] == maxAnswers {
		return
	}
	c.counts[from.Account]++
	if unchecked := c.parent != nil && c.counts[from.Account] <= trustedAnswers; !unchecked && !r.enter(c, p) {
		return
	}
	if c.parent != nil {
		r.links.Send(now, c.parent, m, nil)
	}
}

// enter lists the member that made an answer, unless that is false or a repeat.
func (r *Roll) enter(c *call, p wire.Present) bool {
	member, err := r.self.Mesh.Verify(p.Certificate)
	if err != nil || slices.ContainsFunc(c.present, func(known *identity.Certificate) bool { return known.ID == member.ID }) ||
		!member.Key.Verify(identity.ForRollCall, p.AppendSigned(nil), p.Signature) {
		return false
	}
	c.present = append(c.present, member)
	return true
}

// Advance does what is due.
func (r *Roll) Advance(now mono.Time) {
	for c, due := r.timers.Pop(now); due; c, due = r.timers.Pop(now) {
		if !c.answered {
			c.answered = true
			answer := wire.Present{Call: c.id, Certificate: r.self.Certificate.Bytes()}
			answer.Signature = r.self.Key.Sign(identity.ForRollCall, answer.AppendSigned(nil))
			r.links.Send(now, c.parent, answer.Append(nil), nil)
			r.timers.Set(&c.timer, now.Add(callTime), c)
			continue
		}
		if delete(r.calls, c.id); c == r.own {
			r.own = nil
		}
		for _, done := range c.done {
			done(c.present)
		}
	}
}

// Next returns the next deadline.
func (r *Roll) Next() mono.Time { return r.timers.Next() }
