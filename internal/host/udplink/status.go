package udplink

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/wire"
)

// State says how a link over UDP fares. The names are fit for programs.
type State string

// The states.
const (
	Up         State = "up"
	Connecting State = "connecting"
	Unresolved State = "unresolved" // the peer's name has no address
	NoRoute    State = "no_route"   // nothing can be sent to it
	NoAnswer   State = "no_answer"
	Refused    State = "refused" // it answers, but does not become a neighbour
	Self       State = "self"
)

// refusedAfter is ample for a link handshake.
const refusedAfter = 5 * time.Second

// Drops counts the datagrams that a hub has discarded.
type Drops struct {
	// Unauthentic ones are from strangers, or belong to no tunnel that is open.
	Unauthentic, Replayed uint64
	// OverLimit ones have found the listener full or busy.
	OverLimit uint64
	// ThroughMesh ones came through the mesh, or would have gone through it.
	ThroughMesh uint64
	SendFailed  uint64
}

// Status describes a hub.
type Status struct {
	// Port is the listener's, or zero. ListenErr is why it is not open.
	Port      uint16
	ListenErr error
	// Links has each peer, and then each tunnel that the listener has accepted.
	Links []Link
	Drops Drops
}

// Link describes a peer or a tunnel.
type Link struct {
	// Peer is zero unless this node dials.
	Peer  Address
	State State
	// Err is the cause of Unresolved or NoRoute.
	Err error
	// Remote is the address in use, or else the first that was dialled.
	Remote netip.AddrPort

	// The rest is zero without a tunnel. The bytes include the IP and UDP headers.
	Port                     wire.Port
	BytesSent, BytesReceived uint64
}

// PortName returns what stands for a tunnel where an interface is named. No interface can have such a name.
func PortName(port wire.Port) string { return fmt.Sprint("udp/", port-FirstPort) }

// Status describes the hub.
func (h *Hub) Status(now mono.Time) Status {
	s := Status{Port: h.listener.port, ListenErr: h.listener.err, Drops: h.drops}
	for _, p := range h.peers {
		l := p.status(now)
		if h.dialer.err != nil {
			l.State, l.Err = NoRoute, h.dialer.err
		}
		s.Links = append(s.Links, l)
	}
	for t := range h.allTunnels {
		if t.peer == nil {
			s.Links = append(s.Links, t.status(now))
		}
	}
	return s
}

func (t *tunnel) status(now mono.Time) Link {
	l := Link{State: Up, Remote: t.arrival.Remote, Port: t.port, BytesSent: t.bytesSent, BytesReceived: t.bytesReceived}
	switch {
	case !t.path.Remote.IsValid():
		l.State, l.Err = NoRoute, ErrThroughMesh
	case t.suspect():
		l.State = NoAnswer
	case now.Sub(t.vacantSince) >= refusedAfter:
		l.State = Refused
	case t.vacantSince != mono.Never:
		l.State = Connecting
	}
	return l
}

func (p *peer) status(now mono.Time) (l Link) {
	failed := func(a attempt) bool { return a.err != nil }
	switch {
	case p.tunnel != nil:
		if l = p.tunnel.status(now); l.State == Connecting && p.opened > 1 {
			l.State = Refused
		}
	case len(p.addresses) == 0 && p.lookupErr != nil:
		l = Link{State: Unresolved, Err: p.lookupErr}
	case slices.ContainsFunc(p.attempts, func(a attempt) bool { return errors.Is(a.err, errSelf) }):
		l.State = Self
	case len(p.attempts) > 0 && !slices.ContainsFunc(p.attempts, func(a attempt) bool { return !failed(a) }):
		l = Link{State: NoRoute, Err: p.attempts[len(p.attempts)-1].err}
	case p.unanswered:
		l.State = NoAnswer
	case p.opened > 0:
		l.State = Refused
	default:
		l.State = Connecting
	}
	if l.Peer = p.Address; p.tunnel == nil && len(p.attempts) > 0 {
		l.Remote = p.attempts[max(slices.IndexFunc(p.attempts, func(a attempt) bool { return !failed(a) }), 0)].remote
	}
	return l
}
