package medium

import (
	"time"

	"castor/internal/sim/mobility"
)

// Air is one Wi-Fi channel with a radio of every node, as either engine simulates it.
type Air interface {
	Radio(node int) Radio
	// Watch calls a function as each transmission starts.
	Watch(watcher func(Transmission))
	// Jam sends noise from a node, whoever else is sending.
	Jam(from int, duration time.Duration)
	// Repeat adds a wormhole, before the first frame.
	Repeat(Wormhole)
	Totals() Counters
}

// Radio is the hardware below a driver. Its callbacks may call Send, and must not change the frame.
type Radio interface {
	Attach(Driver)
	// Claim makes the radio receive and acknowledge frames for an address.
	Claim(Address)
	// Send queues a copy of an Ethernet frame, unless the queue is full.
	Send(frame []byte)
	// Backlog returns the number of frames that the radio holds.
	Backlog() int
	// Rate returns the Mbit/s at which it sends to an address, or zero if it has not chosen yet.
	Rate(to Address) float64
	// Signal returns the average dBm of the frames that it has received from an address, or zero if that has no bearing on the rate.
	Signal(from Address) int
	// Load returns the share of the last second in which it found the channel busy, or zero if it keeps no count.
	Load() float64
	// BroadcastSlowly makes it broadcast at the lowest rate, whatever the others do.
	BroadcastSlowly()

	// Eavesdrop hands over every frame that the radio decodes. It is for attackers, and for DSR.
	Eavesdrop(overhear func(frame []byte))
	// Rush makes its backoff so many slots every time, against the rules.
	Rush(slots int)
}

// Driver is told what becomes of frames.
type Driver interface {
	// Received takes broadcasts, and unicasts to the radio's addresses.
	Received(frame []byte)
	// Finished takes each frame that the radio is done with. A broadcast counts as delivered.
	Finished(frame []byte, delivered bool)
}

// Wormhole is a plane on which what one exit hears leaves all the others at the same instant.
type Wormhole interface {
	Channel
	Exits() []mobility.Point
}

// Counters tell what became of frames below the hosts.
type Counters struct {
	Transmissions uint64 `json:"transmissions"` // retries included, MAC ACKs not
	Retries       uint64 `json:"retries"`
	Undelivered   uint64 `json:"undelivered"`
	QueueDrops    uint64 `json:"queue_drops"`
	Receptions    uint64 `json:"receptions"` // by a station that the frame was for
	Collisions    uint64 `json:"collisions"` // the same, but lost to another signal. ns-3 does not tell
}

// Add adds other counters to these.
func (c *Counters) Add(other Counters) {
	c.Transmissions += other.Transmissions
	c.Retries += other.Retries
	c.Undelivered += other.Undelivered
	c.QueueDrops += other.QueueDrops
	c.Receptions += other.Receptions
	c.Collisions += other.Collisions
}

// Transmission describes a frame as it goes on the air.
type Transmission struct {
	From int
	// Frame is nil for a MAC ACK, an RTS or a CTS. It must not be changed.
	Frame []byte
	// Bytes counts the preamble, the MAC header and the FCS too.
	Bytes   int
	Airtime time.Duration
}
