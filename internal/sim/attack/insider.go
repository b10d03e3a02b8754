package attack

import (
	"bytes"
	"math"
	"slices"

	"castor/internal/base/mono"
	"castor/internal/forward"
	"castor/internal/link"
	"castor/internal/merkle"
	"castor/internal/sim/network"
	"castor/internal/sim/protocol/castor"
	"castor/internal/sim/scenario"
	"castor/internal/wire"
)

// insider is a member that runs the honest core, with its own code between the
// link layer and the router.
type insider struct {
	*Attackers
	// Links is the true link layer, and Handler the true router.
	forward.Links
	link.Handler
	host *network.Host

	// onPKT decides, once the attack has begun, whether the router sees a PKT.
	onPKT func(*arrival) (pass bool)
	// onACK decides likewise whether an ACK of the router's goes out.
	onACK func(wire.ACK) (pass bool)
	// feignsNearness makes it claim in every flood and advert to be as near as the destination.
	feignsNearness bool
	// unicastsFloods makes it send a flood to each neighbour in turn, once the attack has begun.
	unicastsFloods bool
	// leastHeard holds each flood's least cost, if the scenario has them chained.
	leastHeard map[wire.Ref]wire.PathCost
}

// arrival is a PKT as a neighbour sent it. It owns its bytes.
type arrival struct {
	wire.PKT
	from      *link.Neighbor
	broadcast bool
}

// infiltrate makes an insider of a host that has not booted.
func (a *Attackers) infiltrate(host *network.Host) *insider {
	in := &insider{Attackers: a, host: host, feignsNearness: host.Rushes, leastHeard: map[wire.Ref]wire.PathCost{}}
	p := host.Protocol.(castor.Protocol) // Install has checked
	p.Interpose = func(links forward.Links, router link.Handler) (forward.Links, link.Handler) {
		in.Links, in.Handler = links, router
		return in, in
	}
	host.Protocol = p
	return in
}

// lure makes a router win as many routes as it can: it passes every broadcast
// on without waiting, and offers the ACK to all who sent it the PKT.
func lure(host *network.Host) {
	host.Rushes = true
	if p, is := host.Protocol.(castor.Protocol); is {
		f := &p.Policy.Adaptive
		f.Jitter, f.Wary, f.Quorum, f.Fanout, p.Policy.Paper.Jitter = 0, 0, 0, link.MaxNeighbors, 0
		host.Protocol = p
	}
}

func (a *Attackers) infiltrateToLure(host *network.Host) *insider {
	lure(host)
	return a.infiltrate(host)
}

// HandleMessage implements link.Handler.
func (in *insider) HandleMessage(now mono.Time, from *link.Neighbor, broadcast bool, m wire.Message) {
	in.noteCost(m)
	if in.active() && in.onPKT != nil {
		if p, ok := parsePKT(m); ok && !in.onPKT(&arrival{p, from, broadcast}) {
			return
		}
	}
	in.Handler.HandleMessage(now, from, broadcast, m)
}

// Send implements forward.Links.
func (in *insider) Send(now mono.Time, to *link.Neighbor, head, payload []byte) {
	if head = in.censor(in.understate(head, payload)); head != nil {
		in.Links.Send(now, to, head, payload)
	}
}

// Broadcast implements forward.Links.
func (in *insider) Broadcast(now mono.Time, head, payload []byte) {
	switch head = in.censor(in.understate(head, payload)); {
	case head == nil:
	case in.unicastsFloods && in.active() && isFlood(head, payload):
		for _, to := range slices.Clone(in.All()) {
			in.Deeds["floods_unicast"]++
			in.Links.Send(now, to, head, payload)
		}
	default:
		in.Links.Broadcast(now, head, payload)
	}
}

func isFlood(head, payload []byte) bool {
	p, ok := parsePKT(slices.Concat(head, payload))
	return ok && p.Flags&wire.Flood != 0
}

// censor returns what the insider makes of its router's message, or nil.
func (in *insider) censor(m wire.Message) (kept wire.Message) {
	if !in.active() || in.onACK == nil || m.Type() != wire.TypeACK {
		return m
	}
	for _, ack := range parseACKs(m) {
		switch {
		case !in.onACK(ack):
		case kept == nil:
			kept = ack.Append(nil)
		default:
			kept = ack.Join(kept)
		}
	}
	return kept
}

// feed gives the router a PKT as if it had just arrived.
func (in *insider) feed(p *arrival) {
	in.act(func(now mono.Time) {
		if !p.from.Gone() {
			in.Handler.HandleMessage(now, p.from, p.broadcast, encode(&p.PKT))
		}
	})
}

// say sends messages behind the router's back: to one neighbour, or to all if that is nil.
func (in *insider) say(to *link.Neighbor, messages ...wire.Message) {
	in.act(func(now mono.Time) {
		for _, m := range messages {
			if to == nil {
				in.Links.Broadcast(now, m, nil)
			} else {
				in.Links.Send(now, to, m, nil)
			}
		}
	})
}

// act steps the core at this same instant, but as an event of its own: the
// core may be in the middle of another step.
func (in *insider) act(step func(now mono.Time)) {
	in.Loop.After(0, func() {
		if in.host.Router != nil {
			step(in.Loop.Now())
			in.host.Advance()
		}
	})
}

// parsePKT returns a PKT that shares no bytes with the message.
func parsePKT(m wire.Message) (p wire.PKT, ok bool) {
	if m.Type() != wire.TypePKT && m.Type() != wire.TypeSignedPKT || p.Parse(bytes.Clone(m)) != nil {
		return p, false
	}
	if p.Full {
		p.Flow = merkle.FlowID(&p.Header)
	}
	return p, true
}

func parseACKs(m wire.Message) (all []wire.ACK) {
	if m.Type() != wire.TypeACK {
		return nil
	}
	acks, _ := wire.ParseACKs(m) // a bad one is empty
	for i := range acks.Len() {
		all = append(all, acks.At(i))
	}
	return all
}

func encode(p *wire.PKT) wire.Message { return slices.Concat(p.AppendHead(nil), p.Payload) }

func (in *insider) lies() bool {
	return in.feignsNearness || in.host.Lies != nil && in.Loop.Now() >= in.host.Lies.From
}

// Advert implements link.Handler.
func (in *insider) Advert(now mono.Time) wire.Message {
	if advert := in.Handler.Advert(now); advert == nil || !in.lies() || in.plan.TrueCosts == scenario.AllCosts {
		return advert
	}
	return in.leastCosts()
}

// leastCosts returns an advert that claims the least cost to every flow's destination, to be spread as far as any.
func (a *Attackers) leastCosts() wire.Message {
	var lies []wire.Distance
	for _, f := range a.flows {
		lie := wire.Distance{To: wire.ShortIDOf(a.Hosts[f.Destination].Credentials.Certificate.ID), Proven: wire.LeastPathCost, Claimed: wire.LeastPathCost, Scope: math.MaxUint8}
		if len(lies) < wire.MaxDistances && !slices.Contains(lies, lie) {
			lies = append(lies, lie)
		}
	}
	return wire.AppendAdvert(nil, lies)
}
