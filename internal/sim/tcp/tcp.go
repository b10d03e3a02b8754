// Package tcp is enough of TCP for one bulk download in simulated time: Reno
// (RFC 5681) with selective acknowledgements (RFC 2018, RFC 6675) and timestamps
// (RFC 7323), in real IPv4 packets. Data flows one way, always in full segments,
// so both ends count segments and only the headers count bytes. Neither end
// ever gives up.
package tcp

import (
	"net/netip"
	"time"

	"castor/internal/sim/event"
)

// SegmentSize is the data in each segment. With its headers it makes 1320 bytes.
const SegmentSize = 1268

const (
	receiveWindow = 128 << 10 // bytes
	windowScale   = 2
	// windowSegments is how many segments the receive window holds.
	windowSegments = receiveWindow / SegmentSize
)

// End is one end of a connection.
type End struct {
	// Address is an IPv4 address and a port.
	Address netip.AddrPort
	// Send hands an IP packet to the network.
	Send func(packet []byte)
}

// connection is what the two ends have in common: addresses and timestamps.
type connection struct {
	loop *event.Loop
	own  End
	peer netip.AddrPort
	echo uint32 // the peer's timestamp to send back
}

// clock is the time as timestamps tell it, in milliseconds.
func (c *connection) clock() uint32 { return uint32(c.loop.Now().Sub(0) / time.Millisecond) }

func (c *connection) send(s segment) {
	s.from, s.to, s.timestamp, s.echo = c.own.Address, c.peer, c.clock(), c.echo
	c.own.Send(s.packet())
}

// accept returns the segment in a packet, if it is sound and of this connection.
func (c *connection) accept(packet []byte) (segment, bool) {
	s, ok := parse(packet)
	return s, ok && s.from == c.peer && s.to == c.own.Address
}

// remember keeps the peer's timestamp for echoing, unless it has sent a later one.
func (c *connection) remember(timestamp uint32) {
	if int32(timestamp-c.echo) > 0 {
		c.echo = timestamp
	}
}

// sequence is the sequence number of the first byte of the nth segment. Each
// end's SYN has the number zero.
func sequence(n int64) uint32 { return uint32(1 + n*SegmentSize) }

// segmentAt returns the segment that starts at a sequence number. Those wrap
// around, so it takes the one that is nearest to a known segment.
func segmentAt(seq uint32, near int64) (n int64, ok bool) {
	offset := int64(int32(seq - sequence(near)))
	return near + offset/SegmentSize, offset%SegmentSize == 0
}
