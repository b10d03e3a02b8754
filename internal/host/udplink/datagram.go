package udplink

import (
	"encoding/binary"

	"castor/internal/link"
	"castor/internal/trust/seal"
)

// kind is a datagram's first byte. docs/protocol.md has the layouts.
type kind uint8

const (
	kindInitiation kind = 0x11
	kindResponse   kind = 0x12
	kindSealed     kind = 0x13
)

// content is the first byte of a sealed datagram's plaintext.
type content uint8

const (
	contentUnicast   content = 1 // a frame without its Ethernet header
	contentBroadcast content = 2
	contentPing      content = 3 // asks for a pong
	contentPong      content = 4
	contentClose     content = 5
	contentMoved     content = 6 // the listener has seen the dialer at a new address
)

// index is an end's own number for a tunnel, in 24 bits. It finds the keys whatever address a datagram comes from.
type index uint32

const (
	maxIndex = 1<<24 - 1
	// Each datagram starts with its kind and the receiver's index. A sealed one goes on with a counter.
	prefixSize = 4
	headerSize = prefixSize + 4
	// Overhead is what a datagram adds to a frame's Ethernet payload.
	Overhead    = headerSize + 1 + seal.Overhead
	maxDatagram = link.MaxMTU + Overhead
)

func appendPrefix(b []byte, k kind, receiver index) []byte {
	return binary.BigEndian.AppendUint32(b, uint32(k)<<24|uint32(receiver))
}

// parsePrefix returns the kind zero for a datagram that is too short for any.
func parsePrefix(datagram []byte) (kind, index) {
	if len(datagram) < Overhead {
		return 0, 0
	}
	return kind(datagram[0]), index(binary.BigEndian.Uint32(datagram) & maxIndex)
}
