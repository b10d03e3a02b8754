package routetest

import (
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/link/linktest"
	"castor/internal/route"
	"castor/internal/wire"
)

// PKT is a PKT on a bench. Its methods return it, so that its story can be told in one line.
type PKT struct {
	route.PKT
	// Decision is the route's latest, and To names its hops.
	Decision route.Decision
	To       []string
	// Searches is the source's plan's.
	Searches bool

	flow *Flow
}

func (*PKT) secret() wire.Hash { return wire.Hash{1} }

// TrueACK returns the ACK that the destination would give.
func (p *PKT) TrueACK() wire.ACK { return wire.ACK{Ref: p.Ref, Secret: p.secret()} }

func (p *PKT) follow(d route.Decision) {
	b := p.flow.bench
	b.Log.Decided(b.Now, &p.PKT, &d)
	p.Decision, p.To = d, nil
	if !d.Broadcast {
		for _, h := range d.Hops {
			p.Unicasts, p.To = append(p.Unicasts, route.Unicast{Hop: h, SentAt: b.Now}), append(p.To, h.Next().Link.Certificate.Name)
		}
		return
	}
	if p.Broadcast, p.To = route.Sent, []string{Everyone}; len(p.Copies) > 0 && p.Copies[0].ByBroadcast {
		if delay, wait := p.Flow.Route.Delay(b.Now, &p.PKT); wait {
			p.Broadcast, p.BroadcastAt = route.Delayed, b.Now.Add(delay)
		}
	}
}

// Expect checks why the PKT went, and to whom: some neighbours in order, Everyone, or nobody.
func (p *PKT) Expect(why route.Reason, to ...string) *PKT {
	tb := p.flow.bench.tb
	tb.Helper()
	if p.Decision.Why != why || !slices.Equal(p.To, to) {
		tb.Fatalf("the PKT goes to %v (%v), want %v (%v)", p.To, p.Decision.Why, to, why)
	}
	return p
}

// ExpectFlags checks the flags that the source gave the PKT.
func (p *PKT) ExpectFlags(want wire.Flags) *PKT {
	tb := p.flow.bench.tb
	tb.Helper()
	if p.Flags != want {
		tb.Fatalf("the flags are %06b, want %06b", p.Flags, want)
	}
	return p
}

// ExpectOwed checks which of the copies' senders are owed the ACK.
func (p *PKT) ExpectOwed(want ...string) *PKT {
	tb := p.flow.bench.tb
	tb.Helper()
	var owed []string
	for _, c := range p.Copies {
		if p.Flow.Route.OwesACK(&p.PKT, c) {
			owed = append(owed, c.From.Certificate.Name)
		}
	}
	if !slices.Equal(owed, want) {
		tb.Fatalf("the ACK is owed to %v, want %v", owed, want)
	}
	return p
}

// ExpectEscorts checks who gets a unicast of the broadcast too.
func (p *PKT) ExpectEscorts(want ...string) *PKT {
	b := p.flow.bench
	b.tb.Helper()
	if got := linktest.Names(p.Flow.Route.Escorts(b.Now, &p.PKT)); !slices.Equal(got, want) {
		b.tb.Fatalf("the escorts are %v, want %v", got, want)
	}
	return p
}

// Repeated brings each neighbour's broadcast of the PKT.
func (p *PKT) Repeated(by ...string) *PKT {
	for _, name := range by {
		p.Copied(name, true)
	}
	return p
}

// Copied brings another neighbour's copy.
func (p *PKT) Copied(from string, byBroadcast bool) *PKT {
	b := p.flow.bench
	b.Wait(Tick)
	passedOn := len(p.Unicasts) > 0 || p.Broadcast == route.Sent || p.Broadcast == route.Withheld
	c := route.Copy{From: b.Links.Neighbor(from), ByBroadcast: byBroadcast, AfterOwn: passedOn, AfterACK: p.Acked}
	if u := p.UnicastTo(c.From); u != nil && !byBroadcast {
		u.Returned = true
		p.Flow.Route.HandedBack(b.Now, &p.PKT, u)
	}
	p.Copies = append(p.Copies, c)
	p.reportSigned(c)
	p.Flow.Route.Copied(b.Now, &p.PKT, c)
	return p
}

// reportSigned takes the PKT's latest copy.
func (p *PKT) reportSigned(c route.Copy) {
	if p.Ref.Seq.Signed() && !p.Claim.Stale() {
		p.Flow.Route.SignedCopyCame(p.flow.bench.Now, route.SignedCopy{Ref: p.Ref, Copy: c, First: len(p.Copies) == 1, Flood: p.IsFlood()})
	}
}

// EndDelay waits until the broadcast is due, and checks why it is suppressed. With route.None, it goes.
func (p *PKT) EndDelay(want route.Reason) *PKT {
	b := p.flow.bench
	b.tb.Helper()
	if p.Broadcast != route.Delayed {
		b.tb.Fatalf("no broadcast waits: %v", p.Decision.Why)
	}
	b.Now = max(b.Now, p.BroadcastAt)
	if why := p.Flow.Route.Suppress(b.Now, &p.PKT); why != want {
		b.tb.Fatalf("the wait ends with %q, want %q", why, want)
	}
	if p.Broadcast, p.BroadcastAt = route.Withheld, mono.Never; want == route.None {
		p.Broadcast = route.Sent
	}
	return p
}

// ACKFrom brings each neighbour's ACK, whether or not the route would credit it.
func (p *PKT) ACKFrom(names ...string) *PKT {
	f, b := p.flow, p.flow.bench
	for _, name := range names {
		b.Wait(Tick)
		from := b.Links.Neighbor(name)
		ack := route.ACK{From: from, Unicast: p.UnicastTo(from), First: !p.Acked}
		if p.Acked, p.Secret = true, p.secret(); ack.First {
			p.AckedAt = b.Now
		}
		if f.Route.Acknowledged(b.Now, &p.PKT, ack); ack.Unicast != nil {
			ack.Unicast.State = route.Acked
		}
		if ack.First {
			if f.LastACK, f.Unanswered = b.Now, mono.Never; p.Routed(ack) {
				f.Upstream = p.Copies[0].From
			}
		}
	}
	return p
}

// After lets time pass.
func (p *PKT) After(d time.Duration) *PKT {
	p.flow.bench.Wait(d)
	return p
}

// TimeOut waits for as long as the route asked, and gives up on the ACKs that have not come.
func (p *PKT) TimeOut() *PKT {
	b := p.flow.bench
	b.Now = max(b.Now, p.SentAt.Add(p.Decision.Timeout))
	for i := range p.Unicasts {
		if u := &p.Unicasts[i]; u.State == route.Waiting {
			u.State = route.TimedOut
			p.Flow.Route.TimedOut(b.Now, &p.PKT, u)
		}
	}
	if !p.Acked {
		p.Flow.Route.Lost(b.Now, &p.PKT)
	}
	return p
}

// RadioFails gives up on the unicast to a neighbour, and asks the route anew.
func (p *PKT) RadioFails(to string) *PKT {
	b, payer := p.flow.bench, p.flow.bench.Limiter.Own()
	p.UnicastTo(b.Links.Neighbor(to)).State = route.Undelivered
	if len(p.Copies) > 0 {
		payer = p.Copies[0].From.Account
	}
	p.follow(p.Flow.Route.Next(b.Now, &p.PKT, payer, p.Reach))
	return p
}
