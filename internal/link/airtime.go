package link

import (
	"time"

	"castor/internal/estimator"
	"castor/internal/wire"
)

// What 802.11b adds to a frame: the mean wait for the channel with a preamble, and
// for a unicast the receiver's ACK. OFDM radios add less, but in like proportion.
const (
	accessTime = 550 * time.Microsecond
	macACKTime = 310 * time.Microsecond
	macFraming = 22
)

// typical is the size of a frame with a flood, or with a small packet for a few members.
const typical = 600

func (r BitRate) airtime(frameSize int) time.Duration { return accessTime + r.bitTime(frameSize) }

func (r BitRate) bitTime(frameSize int) time.Duration {
	return time.Duration(float64(8*(frameSize+macFraming))/float64(r)) * time.Microsecond
}

// UnicastTime returns how long a unicast of some messages takes up the channel, or
// zero if that is unknown.
func (t *Table) UnicastTime(to *Neighbor, size int) time.Duration {
	rate := t.rate(to.port, to.mac)
	if rate == 0 {
		return 0
	}
	return macACKTime + rate.airtime(wire.UnicastHeaderSize+size+wire.UnicastTagSize)
}

// BroadcastTime is UnicastTime for a broadcast on a neighbour's port. It is also
// zero if that would take several frames, of which any could be lost.
func (t *Table) BroadcastTime(near *Neighbor, size int) time.Duration {
	p := near.port
	rate, room := t.rate(p, wire.BroadcastMAC), p.broadcastRoom()
	if rate == 0 || size > room {
		return 0
	}
	return rate.airtime(wire.BroadcastHeaderSize + size + (1+min(len(p.neighbors), maxTags))*wire.TagSize)
}

// FloodPace returns the time that a typical flood takes on the slowest port, as a
// share of its time at 1 Mbit/s. A port of unknown rate counts as that slow.
func (t *Table) FloodPace() float64 {
	const slowest = BitRate(1)
	var longest time.Duration
	for _, p := range t.ports {
		longest = max(longest, max(t.rate(p, wire.BroadcastMAC), slowest).airtime(typical))
	}
	return float64(longest) / float64(slowest.airtime(typical))
}

// OnAir returns how many neighbours are reached by radio.
func (t *Table) OnAir() (count estimator.Density) {
	for _, p := range t.ports {
		if t.rate(p, wire.BroadcastMAC) > 0 {
			count += p.nodes
		}
	}
	return count
}

// BroadcastCost returns how many unicasts to the average neighbour take as long as one
// broadcast, and at least 1.
func (t *Table) BroadcastCost() float64 {
	var broadcasts, unicasts time.Duration
	for _, n := range t.neighbors {
		if all, one := t.rate(n.port, wire.BroadcastMAC), t.UnicastTime(n, typical); all > 0 && one > 0 {
			broadcasts, unicasts = broadcasts+all.airtime(typical), unicasts+one
		}
	}
	return max(float64(broadcasts)/float64(max(unicasts, 1)), 1)
}
