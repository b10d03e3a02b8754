package sender

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/forward"
	"castor/internal/link/linktest"
	"castor/internal/ratelimit"
	"castor/internal/route"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

const timeout = 100 * ms

// bench is a sender with one flow, over a real router whose one neighbour answers only when told to.
type bench struct {
	*Sender
	t     *testing.T
	now   mono.Time
	links *stubLinks
	flow  *Flow
	stub  *stubRoute
}

func newBench(t *testing.T, changes ...func(*Policy)) *bench {
	t.Helper()
	policy, counters := DefaultPolicy(), new(tally.Counters)
	for _, change := range changes {
		change(&policy)
	}
	links := &stubLinks{Table: linktest.New(t, "relay"), t: t}
	self := links.Credentials
	limiter := ratelimit.NewLimiter(identity.NewKeyring(self), ratelimit.DefaultPolicy(), links)
	router := forward.New(forward.Config{
		Self: self.Certificate, Policy: forward.DefaultPolicy(), Links: links, Counters: counters,
		Env:      route.Env{Neighbors: links, Limiter: limiter, Rand: rand.New(rand.NewPCG(1, 1)), Log: route.NewLog(nil, counters)},
		Strategy: func(route.Env, route.Forwarder) route.Strategy { return stubStrategy{hop: links.Neighbor("relay")} },
	})
	b := &bench{Sender: New(identity.NewKeyring(self), policy, router, limiter, counters), t: t, now: linktest.Start, links: links}
	b.flow = b.Open(identity.ID{1}, secrets{})
	b.stub = b.flow.route.(*stubRoute)
	return b
}

// wait lets time pass in one step, and does what is then due in the order that a node does.
func (b *bench) wait(d time.Duration) {
	b.now = b.now.Add(d)
	b.router.Advance(b.now)
	b.Advance(b.now)
	b.router.Flush(b.now)
}

// send sends a parcel for each letter.
func (b *bench) send(letters string, traits Traits) (parcels []*parcel) {
	for _, letter := range []byte(letters) {
		p := &parcel{t: b.t, letter: letter, traits: traits}
		parcels = append(parcels, p)
		b.Send(b.now, b.flow, p)
	}
	return parcels
}

var kept = Traits{Kept: true}

// sent returns the PKTs sent since the last call.
func (b *bench) sent() []wire.PKT {
	sent := b.links.sent
	b.links.sent = nil
	return sent
}

// expectSent checks the payloads sent since the last call, and returns their PKTs.
func (b *bench) expectSent(letters string) []wire.PKT {
	b.t.Helper()
	sent, got := b.sent(), ""
	for _, p := range sent {
		got += string(p.Payload)
	}
	if got != letters {
		b.t.Fatalf("%q is sent, want %q", got, letters)
	}
	return sent
}

func (b *bench) bringACK(p wire.PKT) {
	b.router.HandleMessage(b.now, b.links.Neighbor("relay"), false, wire.ACK{Ref: p.Ref, Secret: secrets{}.Secret(p.Ref)}.Append(nil))
}

// ack brings the PKTs' ACKs, and lets the sender act on them.
func (b *bench) ack(pkts ...wire.PKT) {
	for _, p := range pkts {
		b.bringACK(p)
	}
	b.wait(0)
}

func expect[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: %v, want %v", what, got, want)
	}
}

type secrets struct{}

func (secrets) Secret(ref wire.Ref) wire.Hash { return wire.Hash{1, byte(ref.Seq >> 8), byte(ref.Seq)} }

type fate string

const (
	unsettled fate = ""
	delivered fate = "delivered"
	givenUp   fate = "given up"
)

// parcel is one letter. Capitals are a conversation of their own. It fails the test if it is used once settled.
type parcel struct {
	t       *testing.T
	letter  byte
	traits  Traits
	expired bool
	fate    fate
	outcome Outcome
}

func (p *parcel) Traits() Traits                 { return p.traits }
func (p *parcel) Conversation() uint32           { return uint32(p.letter / 'a') }
func (p *parcel) Retransmittable(mono.Time) bool { return !p.expired }

func (p *parcel) Seal(dst []byte, _ wire.Ref) []byte {
	expect(p.t, "the fate of a parcel being sealed", p.fate, unsettled)
	return append(dst, p.letter)
}

func (p *parcel) Settle(_ mono.Time, outcome Outcome) {
	expect(p.t, "the fate of a parcel being settled", p.fate, unsettled)
	if p.fate, p.outcome = givenUp, outcome; outcome.Acknowledged {
		p.fate = delivered
	}
}

func (b *bench) expectFates(parcels []*parcel, want ...fate) {
	b.t.Helper()
	var got []fate
	for _, p := range parcels {
		got = append(got, p.fate)
	}
	if !slices.Equal(got, want) {
		b.t.Fatalf("the fates are %q, want %q", got, want)
	}
}

func (*parcel) Exceeds(int) bool { return false }

func (*parcel) Split(int) Parcel { return nil }
