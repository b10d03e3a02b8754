package udplink

import (
	"encoding/binary"
	"errors"
	"math"

	"castor/internal/trust/seal"
	"castor/internal/wire"
)

// Why a sealed datagram is dropped.
var (
	errForged   = errors.New("forged")
	errReplayed = errors.New("replayed")
)

// channel is the outcome of a handshake: it seals and opens datagrams.
type channel struct {
	local, remote  index
	ownMAC, farMAC wire.MAC
	sealer, opener *seal.Cipher
	// sent is the counter of the latest datagram.
	sent     uint32
	received seal.Window
}

// exhausted reports whether the counters have run out. Nothing more may then be sealed.
func (c *channel) exhausted() bool { return c.sent == math.MaxUint32 }

// seal builds a datagram in an empty buffer.
func (c *channel) seal(buffer []byte, what content, body []byte) []byte {
	c.sent++
	datagram := binary.BigEndian.AppendUint32(appendPrefix(buffer, kindSealed, c.remote), c.sent)
	datagram = append(append(datagram, byte(what)), body...)
	return c.sealer.Seal(datagram[:headerSize], uint64(c.sent), datagram[headerSize:], datagram[:headerSize])
}

// open appends the plaintext of a datagram of at least Overhead bytes to dst. newest is set unless a later one has overtaken it.
func (c *channel) open(dst, datagram []byte) (plaintext []byte, newest bool, err error) {
	counter := uint64(binary.BigEndian.Uint32(datagram[prefixSize:]))
	if !c.received.Fresh(counter) {
		return nil, false, errReplayed
	}
	plaintext, ok := c.opener.Open(dst, counter, datagram[headerSize:], datagram[:headerSize])
	if !ok {
		return nil, false, errForged
	}
	c.received.Mark(counter)
	return plaintext, counter == c.received.Newest(), nil
}
