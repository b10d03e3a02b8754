// Package protocol is what the simulator asks of a routing protocol.
package protocol

import (
	"io"
	"net/netip"
	"time"

	"castor/internal/base/mono"
	"castor/internal/sim/medium"
	"castor/internal/sim/mobility"
	"castor/internal/trust/identity"
)

// Protocol makes routers, and can tell their frames apart.
type Protocol interface {
	// Start returns a router with no state and no ports.
	Start(now mono.Time, member Member, out Output) (Router, error)
	// Kind names a frame's part in the account of bytes on the air.
	Kind(frame []byte) string
	// IsData reports whether a blackhole would drop a frame: a unicast that carries
	// packets, or a broadcast if the protocol sends packets in no other way.
	IsData(frame []byte) bool
}

// Member is what a node knows when it starts.
type Member struct {
	Credentials identity.Credentials
	// Random is the router's only source of chance.
	Random io.Reader
	// Rate returns the Mbit/s at which a port sends to an address, or zero if its driver doesn't tell.
	Rate func(port Port, to [6]byte) float64
	// Signal returns the average dBm of an address's frames, and Queued how many frames a port has yet to send. Either is zero likewise.
	Signal func(port Port, from [6]byte) int
	Queued func(port Port) int
	// Load returns the share of the time in which a port finds the channel busy, or zero likewise.
	Load func(port Port) float64

	// The rest is for Castor's rivals alone.

	Site Site
	// Meter is nil on ns-3, and with two radios.
	Meter medium.Meter
	// TransmitStatus is whether the node's driver tells of a unicast that failed.
	TransmitStatus bool
	// Rushes makes an attacker pass floods on without waiting.
	Rushes bool
	// Lies, if set, makes an attacker falsify what routing state it can.
	Lies *Lies
}

// Site is what a rival needs to tell whether a sender is in range.
type Site struct {
	// Place is a perfect GPS receiver. It is nil on a topology.
	Place func() mobility.Point
	// Range is in metres, and MaxSpeed in m/s.
	Range, MaxSpeed float64
	// Flight returns how long a frame from an address took to get here, by the way that it came.
	Flight func(from netip.Addr) time.Duration
	// ClockError is the most by which two radios' clocks differ.
	ClockError time.Duration
}

// Lies is what lying attackers have agreed on.
type Lies struct {
	// From is when they start to.
	From mono.Time
	// Colluders hold each other's keys.
	Colluders []netip.Addr
	// FakeLinks is the share that they announce of the links they could fake.
	FakeLinks float64
	// Forge has them send updates that they can't prove, to waste others' work.
	Forge bool
}

// Port numbers a node's interfaces.
type Port uint8

const (
	// Radio is the port that every node has. A second radio has the next.
	Radio Port = 0
	// Cable is the port of an attackers' tunnel.
	Cable Port = 7
)

// Router is one node's state machine. It is told nothing that a daemon could not
// learn from Linux. It may overwrite the slices it is given, and must not keep them.
type Router interface {
	AddPort(now mono.Time, port Port, mac [6]byte)
	HandleFrame(now mono.Time, port Port, frame []byte)
	// HandleUndelivered reports a unicast frame that the radio gave up on.
	HandleUndelivered(now mono.Time, port Port, frame []byte)
	// HandlePacket takes an IP packet from the node's applications.
	HandlePacket(now mono.Time, packet []byte)
	// Advance is called after each input, and at the deadline that it returns.
	Advance(now mono.Time) mono.Time
	// Tally returns the router's counters, and its drops by reason.
	Tally(now mono.Time) (counters, drops map[string]uint64)
}

// Promiscuous is a Router that is also given the unicasts between others that its radio decodes.
type Promiscuous interface {
	HandleOverheard(now mono.Time, frame []byte)
}

// Output takes what a router emits. The slices are valid only during the call.
type Output interface {
	// Frame sends a whole Ethernet frame.
	Frame(port Port, frame []byte)
	// Packet hands an IP packet to the node's applications.
	Packet(packet []byte)
}
