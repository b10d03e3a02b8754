package session

import (
	"cmp"
	"time"

	"castor/internal/base/mono"
	"castor/internal/base/smallsort"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// State says how a peer is doing.
type State string

// The states of a peer.
const (
	Connecting  State = "connecting"
	Established State = "established"
	// Idle means that the keys have expired, as no traffic renewed them.
	Idle State = "idle"
	Lost State = "lost"
)

// PeerStatus describes a peer.
type PeerStatus struct {
	Certificate *identity.Certificate
	State       State
	// Features are those of the session in use.
	Features wire.Features
	// Unused is the time since the last packet either way, to the second.
	Unused time.Duration
}

// Peers describes the peers, ordered by name.
func (t *Table) Peers(now mono.Time) []PeerStatus {
	var peers []PeerStatus
	for p := range t.peers.Values() {
		status := PeerStatus{Certificate: p.certificate, State: p.state(now), Unused: now.Sub(p.used)}
		if p.current != nil {
			status.Features = p.current.features
		}
		peers = append(peers, status)
	}
	smallsort.Sort(peers, func(a, b PeerStatus) int { return cmp.Compare(a.Certificate.Name, b.Certificate.Name) })
	return peers
}

func (p *Peer) state(now mono.Time) State {
	switch {
	case p.interest == handshaking:
		return Connecting
	case p.lost:
		return Lost
	case p.Ready(now):
		return Established
	}
	return Idle
}
