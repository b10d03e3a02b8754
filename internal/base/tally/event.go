package tally

import (
	"net/netip"

	"castor/internal/wire"
)

// EventKind is a kind of thing that an operator may want in a log.
type EventKind uint8

// The kinds of event.
const (
	NeighborUp EventKind = iota
	NeighborDown
	PeerUp
	PeerLost
	AddressUnreachable
	// AddressConflict means that Name claims Addr, which another key holds.
	AddressConflict
	// KeyClone means that another machine uses this node's key.
	KeyClone
	// NameConflict means that the node at Addr claims Name, which another key holds.
	NameConflict
	// HostConflict means that a plain host of this node has lost Name or Addr to a node or an older host.
	HostConflict
	// HostClone means that a plain host here has the MAC address of the one with Name and Addr, which is at another node.
	HostClone
)

func (k EventKind) String() string {
	return [...]string{
		NeighborUp:         "neighbor up",
		NeighborDown:       "neighbor down",
		PeerUp:             "peer up",
		PeerLost:           "peer lost",
		AddressUnreachable: "address unreachable",
		AddressConflict:    "address conflict",
		KeyClone:           "key clone",
		NameConflict:       "name conflict",
		HostConflict:       "host conflict",
		HostClone:          "host clone",
	}[k]
}

// Event is something that happened. Fields that don't apply are zero.
type Event struct {
	Kind EventKind
	Name string
	Port wire.Port
	Addr netip.Addr
}
