package link

import (
	"slices"

	"castor/internal/wire"
)

// BitRate is a radio's rate in Mbit/s. Zero is unknown, as on a cable.
type BitRate float64

// Signal is the strength of a neighbour's frames in dBm. Zero is unknown.
type Signal int

// Driver is what Linux tells of a node's ports. A function that is nil tells nothing.
type Driver struct {
	// Rate returns that at which a port sends to an address. Only a radio has one for wire.BroadcastMAC.
	Rate func(wire.Port, wire.MAC) BitRate
	// Signal returns the average of what a port has lately received from an address.
	Signal func(wire.Port, wire.MAC) Signal
	// Backlog returns about how many frames a port has yet to send.
	Backlog func(wire.Port) int
	// Load returns the share of the last second or so in which a radio found the channel busy.
	Load func(wire.Port) float64
}

// busyAbove is the load at which frames of hidden nodes collide often. Losses and delays then say little about a link or a route.
const busyAbove = 0.4

// Busy reports whether a radio finds its channel busy.
func (t *Table) Busy() bool {
	return t.policy.Load && t.driver.Load != nil && slices.ContainsFunc(t.ports, func(p *port) bool { return t.driver.Load(p.id) > busyAbove })
}

func (t *Table) rate(p *port, to wire.MAC) BitRate {
	if t.driver.Rate == nil {
		return 0
	}
	return t.driver.Rate(p.id, to)
}

func (t *Table) signal(p *port, from wire.MAC) Signal {
	if t.driver.Signal == nil || !t.policy.Signal {
		return 0
	}
	return t.driver.Signal(p.id, from)
}

// medium is a kind of link, by what can be known of it.
type medium uint8

const (
	// cable is any port that is no radio. It may hide a slow modem or a lossy bridge, and nothing sends a lost frame again.
	cable medium = iota
	// openRadio has a driver that tells each neighbour's rate or signal, as mac80211 does.
	openRadio
	// closedRadio has one that tells nothing, as a Raspberry Pi's.
	closedRadio
)

func (t *Table) mediumOf(n *Neighbor) medium {
	switch {
	case t.rate(n.port, wire.BroadcastMAC) == 0:
		return cable
	case t.rate(n.port, n.mac) > 0 || t.signal(n.port, n.mac) != 0:
		return openRadio
	}
	return closedRadio
}
