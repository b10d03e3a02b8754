// Package medium says what the simulator asks of a Wi-Fi channel, and is the built-in one:
// 802.11b under the distributed coordination function. Radios take Ethernet frames.
package medium

import (
	"math"
	"time"
)

// 802.11b with the long preamble.
const (
	slot      = 20 * time.Microsecond
	sifs      = 10 * time.Microsecond
	difs      = sifs + 2*slot
	preamble  = 192 * time.Microsecond
	ackTime   = preamble + 8*ackBytes*time.Microsecond
	eifs      = sifs + ackTime + difs
	minWindow = 31
	maxWindow = 1023

	ackBytes = 14
	// framing replaces the Ethernet header: MAC header, LLC/SNAP and FCS.
	framing = 24 + 8 + 4
)

const (
	// BasicRate carries MAC ACKs, and broadcasts unless they have their own, in Mbit/s.
	BasicRate = 1
	// PreambleBytes is what the preamble counts for among the bytes on the air.
	PreambleBytes = 24
	// EthernetHeader is the size of the addresses and the EtherType.
	EthernetHeader = 14
)

// Config holds what a scenario can choose.
type Config struct {
	// Rate is the bit rate of unicast frames, in Mbit/s.
	Rate float64
	// BroadcastRate, if set, is that of broadcasts.
	BroadcastRate float64
	// Capture is how many times stronger than all other signals together a
	// frame must stay to be received.
	Capture float64
	// Independent is the radio of JiST/SWANS's RadioNoiseIndep, for comparison
	// with results from it: only a much stronger frame harms one being received.
	Independent bool
	// FirstSignal is the radio of ns-2: no frame is received that began during another signal.
	FirstSignal bool
	// RTSCTS puts that exchange before every unicast.
	RTSCTS bool
	// Attempts is how often a unicast frame is sent before the radio gives up.
	Attempts int
	// QueueLength bounds the frames that a station holds. More are dropped.
	QueueLength int
}

// Address is a MAC address.
type Address = [6]byte

// Destination returns the address that an Ethernet frame is for.
func Destination(frame []byte) Address { return Address(frame) }

// Source returns the address that an Ethernet frame claims to be from.
func Source(frame []byte) Address { return Address(frame[len(Address{}):]) }

// IsBroadcast reports whether an Ethernet frame is for a group.
func IsBroadcast(frame []byte) bool { return frame[0]&1 != 0 }

func macBytes(frameSize int) int { return frameSize - EthernetHeader + framing }

// Airtime returns how long one transmission of an Ethernet frame lasts, at a rate in Mbit/s.
func Airtime(frameSize int, rate float64) time.Duration {
	return preamble + time.Duration(math.Ceil(float64(8*macBytes(frameSize))/rate))*time.Microsecond
}
