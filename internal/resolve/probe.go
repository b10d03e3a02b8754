package resolve

import (
	"errors"
	"net/netip"
	"time"

	"castor/internal/base/mono"
	"castor/internal/resolve/hosts"
	"castor/internal/session"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

const probeTimeout = 5 * time.Second

// Why a probe failed.
var (
	ErrNotFound = errors.New("no node in reach has that name or address")
	ErrNoAnswer = errors.New("the node did not answer")
	ErrSelf     = errors.New("that is this node")
)

// ProbeResult is the fate of a probe.
type ProbeResult struct {
	Name string
	Addr netip.Addr
	// Certificate is set once the node has been found.
	Certificate *identity.Certificate
	// At is when the result was handed over.
	At mono.Time
	// RTT is what a program would wait: for the lookup, the route, its turn in the queue, and any retransmissions.
	// PathRTT is only from the PKT that got through to its ACK.
	RTT, PathRTT    time.Duration
	Retransmissions int
	FirstHop        string
	Err             error
}

// Probes measures round trips to other nodes.
type Probes struct {
	addressPlan
	sessions *session.Table
	owners   *Owners
	searches *Searches
	// pending holds each probe until its done has been called.
	pending mono.Queue[*probe]
}

type probe struct {
	timer  mono.Timer
	probes *Probes
	since  mono.Time
	result ProbeResult
	done   func(ProbeResult)
}

func newProbes(cfg Config, owners *Owners, searches *Searches) *Probes {
	return &Probes{addressPlan: newAddressPlan(cfg.Self), sessions: cfg.Sessions, owners: owners, searches: searches}
}

// Start sends an empty packet to the node with the given name or address. done
// is called once, from Advance, within 5 s.
func (ps *Probes) Start(now mono.Time, nameOrAddress string, done func(ProbeResult)) {
	ps.start(now, nil, nameOrAddress, done)
}

// start charges any search to a plain host, if from is one.
func (ps *Probes) start(now mono.Time, from *hosts.Host, nameOrAddress string, done func(ProbeResult)) {
	target, err := ps.parseTarget(nameOrAddress)
	pr := &probe{probes: ps, since: now, done: done, result: ProbeResult{Name: target.Name, Addr: target.Addr, Err: ErrNotFound}}
	ps.pending.Set(&pr.timer, now.Add(probeTimeout), pr)
	if err != nil {
		pr.result.Err = err
		pr.end(now)
	} else if p := ps.owners.peerFor(target); p.Ready(now) {
		pr.send(now, p)
	} else {
		ps.searches.wait(now, from, target, nil, pr)
	}
}

// FlowTo returns the peer with a name or address, or nil, and this node's flow to it. A peer that was lost will do, if there is no other.
func (ps *Probes) FlowTo(nameOrAddress string) (*identity.Certificate, wire.FlowID) {
	target, err := ps.parseTarget(nameOrAddress)
	found := ps.owners.peerFor(target)
	for p := range ps.sessions.All() {
		if found == nil && ps.owners.holds(p.Certificate(), target) {
			found = p
		}
	}
	if err != nil || found == nil {
		return nil, wire.FlowID{}
	}
	return found.Certificate(), found.FlowID()
}

func (ps *Probes) advance(now mono.Time) {
	for pr, due := ps.pending.Pop(now); due; pr, due = ps.pending.Pop(now) {
		pr.result.At = now
		pr.done(pr.result)
	}
}

func (ps *Probes) next() mono.Time { return ps.pending.Next() }

func (pr *probe) send(now mono.Time, p *session.Peer) {
	c := p.Certificate()
	pr.result.Name, pr.result.Certificate, pr.result.Err = c.Name, c, ErrNoAnswer
	if !pr.result.Addr.IsValid() {
		pr.result.Addr = c.IPv4.Addr()
	}
	pr.probes.sessions.Send(now, p, wire.PayloadProbe, nil, pr.settle)
}

func (pr *probe) settle(now mono.Time, outcome session.Outcome) {
	if outcome.Acknowledged {
		r := &pr.result
		r.RTT, r.PathRTT, r.Retransmissions = now.Sub(pr.since), outcome.RoundTrip, outcome.Retransmissions
		r.FirstHop, r.Err = outcome.FirstHop.Name, nil
	}
	pr.end(now)
}

// end leaves done to the next Advance, because done may send, and the router may be on the stack.
func (pr *probe) end(now mono.Time) {
	if pr.timer.Running() {
		pr.probes.pending.Set(&pr.timer, now+1, pr)
	}
}
