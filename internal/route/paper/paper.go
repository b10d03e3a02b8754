// Package paper is the strategy of the Castor report, sections V-C to V-E. Package forward has
// the rest of its Figure 2, whose line numbers the comments here give. castord does not run it:
// it is the simulator's castor-paper, and the thing to read first. docs/as-published.md has what it achieves.
package paper

import (
	"math"
	"time"

	"castor/internal/base/mono"
	"castor/internal/link"
	"castor/internal/ratelimit"
	"castor/internal/route"
	"castor/internal/wire"
)

// The report's constants.
const (
	// Gamma is how steeply the chance of a broadcast falls as a neighbour becomes reliable.
	Gamma = 8
	// Delta is the weight of the past in the reliability estimators.
	Delta = 0.8
	// TACK is how long a PKT's ACK is awaited, and the PKT remembered.
	TACK = 500 * time.Millisecond
)

// Limiter holds the rates of section V-E: one broadcast a second for each neighbour at
// first, between one in 10 s and 100 a second later, and 3 at once.
var Limiter = ratelimit.Range{Fastest: time.Second / 100, Initial: time.Second, Slowest: 10 * time.Second, Burst: 3}

// Policy holds what the report leaves open.
type Policy struct {
	// Jitter is the longest that a relay holds a broadcast back, so that those
	// who heard the same frame don't all send at once.
	Jitter time.Duration
}

// DefaultPolicy returns what castor-paper runs.
func DefaultPolicy() Policy { return Policy{Jitter: 10 * time.Millisecond} }

// New is a route.NewStrategy.
func (p Policy) New(env route.Env, _ route.Forwarder) route.Strategy { return &strategy{env, p} }

type strategy struct {
	route.Env
	Policy
}

func (s *strategy) NewRoute(f *route.Flow) route.Route { return s.NewSource(f) }

func (s *strategy) NewSource(f *route.Flow) route.Source { return &flow{strategy: s, Flow: f} }

// flow is the report's state for one H: an estimator s(H,j) for each neighbour j.
type flow struct {
	*strategy
	*route.Flow
	unused
	hops    []*route.NextHop
	current *route.NextHop
	// best is scratch space.
	best []route.Hop
}

// BroadcastChance is e^(-gamma p), with p the highest of a flow's estimates.
func BroadcastChance(p float64) float64 { return math.Exp(-Gamma * p) }

// choose is section V-C, lines 11 to 19: broadcast by chance, and else unicast to the most
// reliable neighbour. Ties are broken at random.
func (f *flow) choose(now mono.Time, reach uint8) route.Decision {
	highest := 0.0
	f.best = f.best[:0]
	for _, h := range f.hops {
		if s := h.Reliability.Value(); h.Link.Usable(now) && s >= highest {
			if s > highest {
				highest, f.best = s, f.best[:0]
			}
			f.best = append(f.best, h)
		}
	}
	if f.Rand.Float64() < BroadcastChance(highest) {
		return route.Decision{Why: route.LeftToChance, Broadcast: true, Reach: reach, Timeout: TACK}
	}
	j := f.Rand.IntN(len(f.best))
	f.current = f.best[j].Next()
	return route.Decision{Why: route.MostReliable, Hops: f.best[j : j+1], Reach: reach, Timeout: TACK}
}

// Plan makes that choice at the source, whose broadcasts no neighbour pays for.
func (f *flow) Plan(now mono.Time, _ route.Attempt) route.Plan {
	d := f.choose(now, math.MaxUint8)
	return route.Plan{Decision: d, Searches: d.Broadcast}
}

// Next makes it at a relay. Section V-E limits the broadcasts that each neighbour causes, and nothing else.
func (f *flow) Next(now mono.Time, p *route.PKT, payer *ratelimit.Account, reach uint8) route.Decision {
	if p.IsFlood() {
		return f.relayFlood(now, p, payer, reach)
	}
	d := f.choose(now, reach)
	if d.Broadcast {
		if !f.AnyoneToTell(p) || reach == 0 || !f.Log.Admits(now, p, f.Limiter.AdmitBroadcast(now, payer)) {
			return route.Decision{Why: route.Nowhere, Stranded: true}
		}
		p.Payer = payer
	}
	return d
}

// RepeatsTwin holds a copy with another payload to the same limit (section V-C, "Duplicate PKTs").
func (f *flow) RepeatsTwin(now mono.Time, payer *ratelimit.Account) bool {
	return f.Limiter.AdmitBroadcast(now, payer) == ratelimit.Admitted
}

// Credits adds nothing to lines 25 and 26, which forwarding checks.
func (*flow) Credits(*route.PKT, *link.Neighbor, bool) bool { return true }

// Acknowledged is section V-D, "ACK reception": the first ACK raises both estimators, and a later
// one only that of all ACKs. By section V-E the first also doubles the payer's rate.
func (f *flow) Acknowledged(now mono.Time, p *route.PKT, ack route.ACK) {
	if ack.Unicast != nil {
		ack.Unicast.Hop.Next().Reliability.Delivered(Delta, ack.First)
	} else {
		route.HopFor(now, &f.hops, ack.From).Reliability.Delivered(Delta, ack.First)
	}
	f.settle(now, p)
}

// TimedOut is section V-D, "ACK timeout", lines 36 to 38: a unicast lowers both estimators of its hop.
func (*flow) TimedOut(_ mono.Time, _ *route.PKT, u *route.Unicast) {
	u.Hop.Next().Reliability.Lost(Delta)
}

// Lost changes no estimator for a broadcast, but by section V-E halves the payer's rate.
func (f *flow) Lost(now mono.Time, p *route.PKT) { f.settle(now, p) }

func (f *flow) settle(now mono.Time, p *route.PKT) {
	switch payer := p.Payer; {
	case payer == nil:
	case p.IsFlood():
		f.Limiter.SettleFlood(now, payer, p.Claim, p.Acked)
	default:
		f.Limiter.SettleBroadcast(now, payer, p.Acked)
	}
	p.Payer = nil
}

// BroadcastsACK is line 30: the first ACK is broadcast. After a broadcast PKT, many neighbours would do so at once.
func (f *flow) BroadcastsACK(p *route.PKT) (time.Duration, bool) {
	if p.Broadcast == route.NotBroadcast {
		return 0, true
	}
	return f.Env.Jitter(f.Policy.Jitter / 2), true
}

// OwesACK is lines 20 and 21: a copy of a PKT that is acknowledged gets the ACK.
func (*flow) OwesACK(_ *route.PKT, c route.Copy) bool { return c.AfterACK }

// HandleMessage has nothing to take, as the report has only PKTs and ACKs.
func (*strategy) HandleMessage(mono.Time, *link.Neighbor, bool, wire.Message) {}
