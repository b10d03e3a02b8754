package ns3

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"time"
)

// version is that of these messages. program/pipe.h is their other end.
const version = 2

// command is a message to the program. A radio is its channel and its node, and numbers have 32 bits unless noted.
type command uint8

const (
	advance         command = 1 + iota // the time to run until
	place                              // node, x, y
	link                               // from, to, quality
	exit                               // x, y of a wormhole's
	askAirtimes                        // for how many lengths
	send                               // radio, delay, receiver, the frame's number, its size
	eavesdrop                          // radio
	rush                               // radio, slots in a byte
	broadcastSlowly                    // radio
	jam                                // radio, duration
	startRouter                        // protocol in a byte, node. Routers are numbered from 0
	addPort                            // router, port in a byte, whether it has transmit status
	frameToRouter                      // router, port, sender's MAC address, IP packet
	packetToRouter                     // router, destination, protocol in a byte, what follows the IP header
	download                           // segment size, and an address and a port for each end. Ends are numbered from 0
	packetToEnd                        // end, IP packet
)

// report is a message from the program.
type report uint8

const (
	reached          report = 1 + iota // the time. It ends the program's turn, and is the time of the reports before it
	airtime                            // of the next length
	transmitted                        // radio, the frame's number or 0 for the MAC's own, bytes, airtime, Mbit/s
	received                           // radio, the frame's number, its dBm
	finished                           // the frame's number, whether it was delivered
	frameFromRouter                    // router, port, receiver's MAC address, IP packet
	packetFromRouter                   // router, source, protocol, what follows the IP header
	packetFromEnd                      // end, IP packet
	downloaded                         // end, bytes
)

var order = binary.NativeEndian

// writer collects the commands of one turn.
type writer struct{ b []byte }

func (w *writer) begin(c command) *writer { return w.byte(byte(c)) }

func (w *writer) byte(v byte) *writer { return w.raw([]byte{v}) }

func (w *writer) bool(v bool) *writer {
	if v {
		return w.byte(1)
	}
	return w.byte(0)
}

func (w *writer) uint16(v uint16) *writer { return w.raw(order.AppendUint16(nil, v)) }

func (w *writer) number(v int) *writer { return w.raw(order.AppendUint32(nil, uint32(v))) }

func (w *writer) uint64(v uint64) *writer { return w.raw(order.AppendUint64(nil, v)) }

func (w *writer) float(v float64) *writer { return w.uint64(math.Float64bits(v)) }

func (w *writer) duration(v time.Duration) *writer { return w.uint64(uint64(v)) }

func (w *writer) packet(v []byte) *writer { return w.number(len(v)).raw(v) }

func (w *writer) raw(v []byte) *writer {
	w.b = append(w.b, v...)
	return w
}

// reader takes reports apart. After an error it returns zeros.
type reader struct {
	from    *bufio.Reader
	err     error
	scratch [8]byte
}

func (r *reader) fill(b []byte) []byte {
	if r.err == nil {
		_, r.err = io.ReadFull(r.from, b)
	}
	if r.err != nil {
		clear(b)
	}
	return b
}

func (r *reader) fail(format string, value int) {
	if r.err == nil {
		r.err = fmt.Errorf("it reported "+format, value)
	}
}

func (r *reader) byte() byte { return r.fill(r.scratch[:1])[0] }

func (r *reader) uint32() uint32 { return order.Uint32(r.fill(r.scratch[:4])) }

func (r *reader) float() float64 { return math.Float64frombits(order.Uint64(r.fill(r.scratch[:]))) }

func (r *reader) duration() time.Duration { return time.Duration(order.Uint64(r.fill(r.scratch[:]))) }

// below reads a number that must be under a limit.
func (r *reader) below(limit int) int {
	v := r.uint32()
	if uint64(v) >= uint64(limit) {
		r.fail("the number %d, which is out of range", int(v))
		return 0
	}
	return int(v)
}

func (r *reader) packet() []byte { return r.fill(make([]byte, r.below(math.MaxUint16))) }

// pick reads the number of one of some things.
func pick[T any](r *reader, among []*T) *T {
	if i := r.below(len(among)); r.err == nil {
		return among[i]
	}
	return nil
}
