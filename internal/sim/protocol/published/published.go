// Package published is Castor as its report describes it, and Xcastor as its thesis does, with all
// that those take for granted: every key is given, so there is no handshake, lookup or session.
// As with the rivals, hashes and ciphertexts only take their room. Line numbers are of the
// report's Figure 2.
//
// Xcastor is Castor for several destinations in one PKT, so one router serves both.
package published

import (
	"errors"
	"fmt"
	"math"

	"castor/internal/base/mono"
	"castor/internal/sim/network"
	"castor/internal/sim/protocol"
	"castor/internal/sim/protocol/rival"
	"castor/internal/sim/scenario"
)

// Variant is one of the protocols that the thesis compares.
type Variant uint8

// The variants.
const (
	// Castor serves a group by a flow to each member.
	Castor Variant = iota
	// Xcastor broadcasts a PKT that has several next hops.
	Xcastor
	// PromiscuousXcastor unicasts it to one of them, and the others overhear it (section 5.2.3.1).
	PromiscuousXcastor
)

// Protocol starts routers of one variant.
type Protocol struct {
	rival.Frames
	Variant Variant

	given *given
}

// given is what every node knows from the start.
type given struct {
	scenario.Published
	// members has those of each group. The thesis leaves joining to the application.
	members   map[rival.Addr][]rival.Addr
	groupSize int
}

// On implements network.Privileged.
func (p Protocol) On(n *network.Network) protocol.Protocol {
	p.given = &given{Published: n.Scenario.Published, members: map[rival.Addr][]rival.Addr{}, groupSize: n.Scenario.Destinations()}
	return p
}

// Start implements protocol.Protocol.
func (p Protocol) Start(now mono.Time, member protocol.Member, out protocol.Output) (protocol.Router, error) {
	if p.given == nil {
		return nil, errors.New("the published protocols have been shown no scenario")
	}
	if p.Variant != Castor && p.given.groupSize > math.MaxUint8 {
		return nil, fmt.Errorf("a group has %d members, and Xcastor counts them in one byte: use at most %d", p.given.groupSize, math.MaxUint8)
	}
	n, err := rival.NewNode(now, member, out)
	r := &router{
		Node: n, given: p.given, variant: p.Variant,
		neighbors: map[rival.Addr]*neighbor{}, sources: map[rival.Addr]*source{}, hops: map[subflowID][]*nextHop{},
	}
	n.Rules = r
	if r.Beacon.Duration > 0 {
		r.Every(r.Beacon.Duration, func() { r.Send(rival.Everyone, &beacon{r.tags()}) })
	}
	if p.Variant == PromiscuousXcastor {
		return promiscuous{r}, err
	}
	return n, err
}

type router struct {
	*rival.Node
	*given
	variant Variant

	neighbors map[rival.Addr]*neighbor
	// sources has this node's own flows, by destination or group.
	sources map[rival.Addr]*source
	hops    map[subflowID][]*nextHop
	records rival.Recent[pktID, record]
}

func (r *router) Receive(f rival.Frame) {
	from := r.heard(f.From)
	switch f.Kind {
	case kindPKT, kindSharedPKT:
		r.receivePKT(from, rival.Decode[pkt](f))
	case kindACK:
		r.receiveACK(from, rival.Decode[ack](f).id)
	default: // a beacon has done its work by being heard
	}
}

// Undelivered does nothing: only a missing ACK tells Castor of a loss.
func (*router) Undelivered(rival.Frame) {}

// broadcast holds a message back for a moment, lest all who heard the same frame send at once.
func (r *router) broadcast(m rival.Message) {
	if r.Published.Jitter.Duration == 0 {
		r.Send(rival.Everyone, m)
		return
	}
	r.Spread(r.Published.Jitter.Duration, m)
}

type promiscuous struct{ *router }

// HandleOverheard implements protocol.Promiscuous.
func (p promiscuous) HandleOverheard(now mono.Time, frame []byte) {
	if f := p.Open(now, frame); f.Kind == kindSharedPKT {
		p.Receive(f)
	}
}
