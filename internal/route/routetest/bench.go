// Package routetest stands in for package forward, so that a strategy's decisions can be tested
// as transcripts: this PKT comes, it goes there for that reason, and this ACK follows.
// Neighbours and other members are known by name.
package routetest

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/estimator"
	"castor/internal/link"
	"castor/internal/link/linktest"
	"castor/internal/ratelimit"
	"castor/internal/route"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

const (
	// Tick passes before each PKT, ACK and message, so that no two share an instant.
	Tick = time.Microsecond
	// Everyone is the name for an announcement's destination, and for the receivers of a broadcast.
	Everyone = "everyone"
)

// Bench is one node's strategy, with real neighbours and a real limiter.
type Bench struct {
	route.Env
	Links    *linktest.Table
	Strategy route.Strategy
	Now      mono.Time
	Counters tally.Counters
	Recorder
	// Radio has the limiter take all links for radio links, on which floods must take turns.
	Radio bool

	// Told, Doubted and Rescheduled record what the strategy has asked of forwarding.
	Told        []Message
	Doubted     []string
	Rescheduled []wire.Ref

	tb    testing.TB
	flows map[wire.FlowID]*route.Flow
	pkts  map[wire.Ref]*route.PKT
	// count numbers the flows and PKTs.
	count wire.Seq
}

// Message is one that a strategy has sent.
type Message struct {
	To   string
	Body wire.Message
}

// New returns a bench without flows. It is valid until the next call, as it may share its links with that one.
func New(tb testing.TB, strategy route.NewStrategy, limits ratelimit.Policy, neighbors ...string) *Bench {
	tb.Helper()
	b := &Bench{
		Links: linktest.Reuse(tb, neighbors...), Now: linktest.Start,
		tb: tb, flows: map[wire.FlowID]*route.Flow{}, pkts: map[wire.Ref]*route.PKT{},
	}
	b.Env = route.Env{
		Self:      b.Links.Credentials.Certificate.ID,
		Neighbors: b.Links, Limiter: ratelimit.NewLimiter(identity.NewKeyring(b.Links.Credentials), limits, channel{b.Links, b}),
		Rand: rand.New(rand.NewPCG(1, 1)), Log: route.NewLog(&b.Recorder, &b.Counters),
	}
	b.Strategy = strategy(b.Env, forwarder{b})
	return b
}

// Wait lets time pass. No timer fires by itself.
func (b *Bench) Wait(d time.Duration) { b.Now = b.Now.Add(d) }

// Hear gives the strategy a neighbour's message.
func (b *Bench) Hear(from string, broadcast bool, m wire.Message) {
	b.Wait(Tick)
	b.Strategy.HandleMessage(b.Now, b.Links.Neighbor(from), broadcast, m)
}

// ExpectTold checks who has been sent a message since the last call, and returns the messages.
func (b *Bench) ExpectTold(want ...string) []Message {
	b.tb.Helper()
	told := b.Told
	b.Told = nil
	if !slices.EqualFunc(told, want, func(m Message, to string) bool { return m.To == to }) {
		b.tb.Fatalf("the messages are %v, want one each to %v", told, want)
	}
	return told
}

// ExpectSteps checks which of some reasons have been traced since the last call.
func (b *Bench) ExpectSteps(among []route.Reason, want ...route.Reason) {
	b.tb.Helper()
	var got []route.Reason
	for _, s := range b.Steps {
		if slices.Contains(among, s.Why) {
			got = append(got, s.Why)
		}
	}
	if b.Steps = nil; !slices.Equal(got, want) {
		b.tb.Fatalf("the steps are %q, want %q", got, want)
	}
}

// ExpectRefusal checks that the limiter has given a refusal since the last call.
func (b *Bench) ExpectRefusal(want ratelimit.Refusal) {
	b.tb.Helper()
	if !slices.ContainsFunc(b.Steps, func(s route.Step) bool { return s.Refusal == want }) {
		b.tb.Fatalf("no step says that %v", want)
	}
	b.Steps = nil
}

// Recorder is a tracer that keeps every step.
type Recorder struct{ Steps []route.Step }

// Wants implements route.Tracer.
func (*Recorder) Wants(*route.Flow, route.Reason) bool { return true }

// Trace implements route.Tracer.
func (r *Recorder) Trace(s route.Step) { r.Steps = append(r.Steps, s) }

// channel is what the limiter sees of the links.
type channel struct {
	*linktest.Table
	bench *Bench
}

func (c channel) OnAir() estimator.Density {
	if c.bench.Radio {
		return c.Density()
	}
	return c.Table.OnAir()
}

// forwarder implements route.Forwarder.
type forwarder struct{ *Bench }

func (f forwarder) PKT(ref wire.Ref) *route.PKT     { return f.pkts[ref] }
func (f forwarder) Flow(id wire.FlowID) *route.Flow { return f.flows[id] }
func (f forwarder) Reschedule(ref wire.Ref)         { f.Rescheduled = append(f.Rescheduled, ref) }
func (f forwarder) Doubt(n *link.Neighbor)          { f.Doubted = append(f.Doubted, n.Certificate.Name) }

func (f forwarder) Tell(_ mono.Time, to *link.Neighbor, m wire.Message) {
	f.Told = append(f.Told, Message{to.Certificate.Name, bytes.Clone(m)})
}

func (f forwarder) TellAll(_ mono.Time, m wire.Message) {
	f.Told = append(f.Told, Message{Everyone, bytes.Clone(m)})
}
