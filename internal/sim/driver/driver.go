// Package driver stands between a simulated radio and its node, and tells the node
// only what that kind of Linux driver would.
package driver

import (
	"castor/internal/sim/event"
	"castor/internal/sim/medium"
	"castor/internal/sim/scenario"
)

// A radio under mac80211 holds the frame that it is sending and the next. The rest wait where CoDel sees them.
const hardwareQueue = 2

// Driver is a medium.Radio as a node sees it.
type Driver struct {
	medium.Radio
	// Receive gets broadcasts, and unicasts to the radio's addresses.
	Receive func(frame []byte)
	// Undelivered gets each unicast that the radio gave up on, if the driver tells.
	Undelivered func(frame []byte)

	status, rates bool
	// queue is nil if frames go straight to the radio's own.
	queue *stationQueues
}

// New attaches a driver to a radio.
func New(loop *event.Loop, radio medium.Radio, kind scenario.Driver, settings scenario.Radio) *Driver {
	d := &Driver{Radio: radio, status: settings.TransmitStatus, rates: true}
	switch kind {
	case scenario.Mac80211:
		d.queue = newStationQueues(loop, settings.Queue)
	case scenario.RaspberryPi:
		d.status, d.rates = false, false
		radio.BroadcastSlowly()
	case scenario.Simple:
	}
	radio.Attach(d)
	return d
}

// TellsStatus reports whether the driver tells of a unicast that failed.
func (d *Driver) TellsStatus() bool { return d.status }

// Rate returns zero for a neighbour whose rate the driver doesn't tell.
func (d *Driver) Rate(to medium.Address) float64 {
	if d.rates || medium.IsBroadcast(to[:]) {
		return d.Radio.Rate(to)
	}
	return 0
}

// Signal returns zero if the driver doesn't tell.
func (d *Driver) Signal(from medium.Address) int {
	if !d.rates {
		return 0
	}
	return d.Radio.Signal(from)
}

// Load returns zero if the driver doesn't tell.
func (d *Driver) Load() float64 {
	if !d.rates {
		return 0
	}
	return d.Radio.Load()
}

// Queued is the Backlog that a node is told of. A Raspberry Pi's frames wait in its firmware, out of Linux's sight.
func (d *Driver) Queued() int {
	if !d.rates {
		return 0
	}
	return d.Backlog()
}

// Send queues a copy of an Ethernet frame. Nobody is told if a queue drops it.
func (d *Driver) Send(frame []byte) {
	if d.queue == nil {
		d.Radio.Send(frame)
		return
	}
	d.queue.push(frame)
	d.feed()
}

// Backlog returns the number of frames that the driver and the radio hold.
func (d *Driver) Backlog() int {
	if d.queue == nil {
		return d.Radio.Backlog()
	}
	return d.Radio.Backlog() + d.queue.frames
}

// Drops returns how many frames the driver's own queue has dropped.
func (d *Driver) Drops() uint64 {
	if d.queue == nil {
		return 0
	}
	return d.queue.drops
}

// Received implements medium.Driver.
func (d *Driver) Received(frame []byte) { d.Receive(frame) }

// Finished implements medium.Driver.
func (d *Driver) Finished(frame []byte, delivered bool) {
	if d.queue != nil {
		d.feed()
	}
	if !delivered && d.status {
		d.Undelivered(frame)
	}
}

func (d *Driver) feed() {
	for d.Radio.Backlog() < min(hardwareQueue, d.queue.limit) && d.queue.frames > 0 {
		d.Radio.Send(d.queue.pop())
	}
}
