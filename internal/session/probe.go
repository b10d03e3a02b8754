package session

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"time"

	"castor/internal/base/mono"
	"castor/internal/forward"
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
	// RTT is from the PKT to its ACK, without the time to find the node.
	RTT      time.Duration
	FirstHop string
	Err      error
}

// probe is in Table.probes until done has been called.
type probe struct {
	timer  mono.Timer
	result ProbeResult
	done   func(ProbeResult)
}

// Probe sends an empty packet to the node with the given name or address. done
// is called once, from Advance, within 5 s.
func (t *Table) Probe(now mono.Time, nameOrAddress string, done func(ProbeResult)) {
	target, err := t.parseTarget(nameOrAddress)
	pr := &probe{done: done, result: ProbeResult{Name: target.Name, Addr: target.Addr, Err: ErrNotFound}}
	t.probes.Set(&pr.timer, now.Add(probeTimeout), pr)
	if err != nil {
		pr.result.Err = err
		t.endProbe(now, pr)
	} else if p := t.owner(target); p.ready(now) {
		t.send(now, p, nil, pr)
	} else {
		t.wait(now, target, nil, pr)
	}
}

func (t *Table) parseTarget(text string) (target wire.Target, err error) {
	if target.Addr, err = netip.ParseAddr(text); err != nil {
		name := strings.ToLower(text)
		if err := identity.ValidateName(name); err != nil {
			return wire.Target{}, err
		}
		target = wire.Target{Name: name}
	} else if !t.inMesh(target.Addr) {
		return target, fmt.Errorf("%s is outside the mesh, which is %s and %s", target.Addr.WithZone(""), t.self.Certificate.IPv4.Masked(), t.prefix)
	}
	if owns(t.self.Certificate, target) {
		return target, ErrSelf
	}
	return target, nil
}

func (t *Table) owner(target wire.Target) *peer {
	if target.Addr.IsValid() {
		return t.byAddr[target.Addr]
	}
	for p := range t.peers.Values() {
		if t.holds(p.certificate, target) && !p.lost {
			return p
		}
	}
	return nil
}

func (t *Table) settleProbe(now mono.Time, pr *probe, outcome forward.Outcome) {
	if outcome.Acknowledged {
		pr.result.RTT, pr.result.FirstHop, pr.result.Err = outcome.RoundTrip, outcome.FirstHop.Name, nil
	}
	t.endProbe(now, pr)
}

// endProbe leaves the callback to the next Advance, as the router may be calling.
func (t *Table) endProbe(now mono.Time, pr *probe) {
	if pr.timer.Running() {
		t.probes.Set(&pr.timer, now+1, pr)
	}
}
