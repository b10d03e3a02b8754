package scenario

import (
	"cmp"
	"time"
)

// FloodLimit names what a relay does with a PKT that it is to broadcast sooner than its sender's rate allows.
type FloodLimit string

// The flood limits.
const (
	// QueueFloods is the leaky bucket of the report's section V-E.
	QueueFloods FloodLimit = "queue"
	// RefuseFloods is a token bucket of the same size.
	RefuseFloods FloodLimit = "refuse"
	NoFloodLimit FloodLimit = "off"
)

// ACKWay names how a relay passes an ACK back.
type ACKWay string

// The ways of ACKs.
const (
	// BroadcastACKs is the report's section V-D.
	BroadcastACKs ACKWay = "broadcast"
	// ToSoleSender is the thesis's section 5.2.3: by unicast if only one neighbour brought the PKT.
	ToSoleSender ACKWay = "sole-sender"
	// ToFirstSender is always by unicast, to the neighbour that brought it first.
	ToFirstSender ACKWay = "first-sender"
)

// Published holds what the Castor report and the Xcastor thesis leave open, or differ in. Only
// the protocols that model those two read it.
type Published struct {
	// FlowSize is the report's w: the PKTs under one Merkle tree, after which a flow starts anew.
	FlowSize int `toml:"flow_size"`
	// Beacon is the time between a node's beacons. At zero there are none, and no neighbour times out.
	Beacon          Duration `toml:"beacon"`
	NeighborTimeout Duration `toml:"neighbor_timeout"`
	// BroadcastTag is the bytes that a broadcast carries for each neighbour, to authenticate it.
	BroadcastTag int `toml:"broadcast_tag"`
	// Jitter is the longest that a broadcast is held back.
	Jitter     Duration   `toml:"jitter"`
	FloodLimit FloodLimit `toml:"flood_limit"`
	ACKs       ACKWay     `toml:"acks"`
}

func defaultPublished() Published {
	return Published{
		FlowSize: 1 << 14, Beacon: Duration{250 * time.Millisecond}, NeighborTimeout: Duration{time.Second},
		Jitter: Duration{10 * time.Millisecond}, FloodLimit: QueueFloods, ACKs: BroadcastACKs,
	}
}

func (p Published) validate() error {
	err := cmp.Or(
		between("published.flow_size", p.FlowSize, 1, 1<<16),
		between("published.broadcast_tag", p.BroadcastTag, 0, 32),
		between("published.jitter", p.Jitter.Duration, 0, time.Second),
		oneOf("published.flood_limit", p.FloodLimit, QueueFloods, RefuseFloods, NoFloodLimit),
		oneOf("published.acks", p.ACKs, BroadcastACKs, ToSoleSender, ToFirstSender),
	)
	if p.Beacon.Duration == 0 {
		return err
	}
	return cmp.Or(err,
		between("published.beacon", p.Beacon.Duration, 10*time.Millisecond, time.Hour),
		between("published.neighbor_timeout", p.NeighborTimeout.Duration, p.Beacon.Duration, 24*time.Hour),
	)
}
