package routetest

import (
	"castor/internal/base/mono"
	"castor/internal/link/linktest"
	"castor/internal/merkle"
	"castor/internal/ratelimit"
	"castor/internal/route"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// Flow is a flow on a bench.
type Flow struct {
	*route.Flow
	// Discovery is its route, at the source.
	Discovery route.Source

	bench  *Bench
	source *identity.Certificate
}

// Open starts a flow between two members, of which either may be linktest.Self.
func (b *Bench) Open(source, destination string) *Flow {
	b.count++
	from := linktest.Member(b.tb, source).Certificate
	header := wire.FlowHeader{Source: from.Key, Destination: wire.Everyone, Nonce: uint64(b.count)}
	if destination != Everyone {
		header.Destination = linktest.Member(b.tb, destination).Certificate.ID
	}
	f := &Flow{bench: b, source: from, Flow: &route.Flow{
		ID: merkle.FlowID(&header), Header: header, Source: from.ID, LastACK: mono.LongAgo, Unanswered: mono.Never,
	}}
	b.flows[f.ID] = f.Flow
	if source == linktest.Self {
		f.Role = route.AtSource
		f.Discovery = b.Strategy.NewSource(f.Flow)
		f.Route = f.Discovery
		return f
	}
	if destination == linktest.Self {
		f.Role = route.AtDestination
	}
	f.Account.Rank, f.Route = ratelimit.Last, b.Strategy.NewRoute(f.Flow)
	return f
}

// Arrival is the first copy of another node's PKT. One with flags is signed.
type Arrival struct {
	From                           string
	ByBroadcast, Signed, Multicast bool
	Flags                          wire.Flags
	Reach                          uint8
}

// Unicast brings a PKT as a route would, with the reach that its source gave it.
func (f *Flow) Unicast(from string) *PKT { return f.Arrive(Arrival{From: from, Reach: 2}) }

// Overhear brings a neighbour's local repair.
func (f *Flow) Overhear(from string, reach uint8) *PKT {
	return f.Arrive(Arrival{From: from, ByBroadcast: true, Reach: reach})
}

// Flood brings a flood, which may have more flags.
func (f *Flow) Flood(from string, more wire.Flags) *PKT {
	return f.Arrive(Arrival{From: from, ByBroadcast: true, Flags: wire.Flood | more})
}

// Arrive brings a PKT, and does with it as the route says.
func (f *Flow) Arrive(a Arrival) *PKT {
	b := f.bench
	b.Wait(Tick)
	from, p := b.Links.Neighbor(a.From), f.newPKT(a.Flags, a.Signed)
	p.Reach, p.Multicast, p.Copies = a.Reach, a.Multicast, []route.Copy{{From: from, ByBroadcast: a.ByBroadcast}}
	if f.Upstream == nil {
		f.Upstream = from
	}
	if p.Ref.Seq.Signed() {
		signed := &wire.PKT{Ref: p.Ref, Header: f.Header, Certificate: f.source.Bytes()}
		p.Claim = b.Limiter.Claim(b.Now, b.Limiter.Certify(b.Now, from.Account, signed), &f.Account, signed)
	}
	p.reportSigned(p.Copies[0])
	if f.Role == route.AtDestination {
		p.Acked, p.Secret = true, p.secret()
	}
	if f.Route.Received(b.Now, &p.PKT); f.Role == route.AtRelay {
		p.follow(f.Route.Next(b.Now, &p.PKT, from.Account, a.Reach))
	}
	return p
}

// Send makes the source's PKT for a new packet.
func (f *Flow) Send() *PKT { return f.Attempt(route.Attempt{}) }

// Attempt makes a PKT at the source, and does with it as the route says.
func (f *Flow) Attempt(a route.Attempt) *PKT {
	b := f.bench
	b.Wait(Tick)
	f.Unanswered = min(f.Unanswered, b.Now)
	plan := f.Discovery.Plan(b.Now, a)
	p := f.newPKT(plan.Flags, false)
	p.Reach, p.Searches = plan.Reach, plan.Searches
	p.follow(f.Discovery.Launch(b.Now, &p.PKT, plan))
	return p
}

func (f *Flow) newPKT(flags wire.Flags, signed bool) *PKT {
	b := f.bench
	b.count++
	p := &PKT{flow: f, PKT: route.PKT{
		Flow: f.Flow, Ref: wire.Ref{Flow: f.ID, Seq: b.count}, Flags: flags, Cost: ratelimit.FloodCost(&wire.PKT{Flags: flags}),
		SentAt: b.Now, Notes: route.Notes{BroadcastAt: mono.Never, WakeAt: mono.Never},
	}}
	if signed || flags != 0 {
		p.Ref.Seq += wire.FirstStamp
	}
	p.ID, b.pkts[p.Ref] = merkle.PKTID(p.TrueACK()), &p.PKT
	return p
}
