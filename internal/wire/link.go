package wire

import (
	"encoding/binary"
	"time"

	"castor/internal/trust/identity"
)

// Sizes in link frames. The headers include the common one.
const (
	UnicastHeaderSize   = FrameHeaderSize + 4 + 6
	UnicastTagSize      = 16
	BroadcastHeaderSize = FrameHeaderSize + 8 + 6 + 2 + 1 + 1 + 1
	HandshakeHeaderSize = FrameHeaderSize + 8 + 8 + 6 + 4
	// TagSize is the size of a broadcast's tags and of the mesh tag.
	TagSize = 8
)

// IntervalUnit is the resolution of the beacon interval.
const IntervalUnit = 50 * time.Millisecond

// LinkIndex is a receiver's name for one set of link keys.
type LinkIndex uint32

// Station is a key on an interface: seven bytes of the node's ID and its port.
type Station [8]byte

// NewStation returns the station of a node's port.
func NewStation(id identity.ID, port Port) Station {
	station := Station(id[:8])
	station[7] = byte(port)
	return station
}

// Of reports whether the station is on the given node.
func (s Station) Of(id identity.ID) bool { return s == NewStation(id, s.Port()) }

// Port returns the node's own number for the interface.
func (s Station) Port() Port { return Port(s[7]) }

// Unicast is a data or control frame.
type Unicast struct {
	Index    LinkIndex
	Counter  uint64
	Messages []byte
	Tag      []byte
}

// ParseUnicast reads the body of a data or control frame.
func ParseUnicast(f Frame) (Unicast, error) {
	r := reader{rest: f.Bytes[FrameHeaderSize:]}
	u := Unicast{Index: LinkIndex(r.uint32()), Counter: r.uint48(), Tag: r.takeLast(UnicastTagSize)}
	u.Messages = r.rest
	return u, r.err()
}

// AppendUnicastHeader starts a frame that will carry size bytes of messages.
func AppendUnicastHeader(b []byte, to, from MAC, kind Kind, index LinkIndex, counter uint64, size int) []byte {
	b = AppendFrameHeader(b, to, from, kind, UnicastHeaderSize-FrameHeaderSize+size+UnicastTagSize)
	return appendUint48(binary.BigEndian.AppendUint32(b, uint32(index)), counter)
}

// Broadcast is a tagged or signed frame. Without messages it is a beacon.
type Broadcast struct {
	Station Station
	Counter uint64
	MTU     uint16
	// Interval is the longest that the sender will now go without a broadcast.
	Interval time.Duration
	// Leaf is set by a node that relays nothing.
	Leaf     bool
	Messages []byte
	// Proof holds the neighbours' tags, or the signature.
	Proof   []byte
	MeshTag []byte
}

const broadcastLeaf = 1 << 0

// ParseBroadcast reads the body of a tagged or signed frame.
func ParseBroadcast(f Frame) (Broadcast, error) {
	r := reader{rest: f.Bytes[FrameHeaderSize:]}
	b := Broadcast{
		Station:  Station(r.take(len(Station{}))),
		Counter:  r.uint48(),
		MTU:      r.uint16(),
		Interval: time.Duration(r.uint8()) * IntervalUnit,
		Leaf:     r.uint8()&broadcastLeaf != 0,
	}
	proofSize := int(r.uint8()) * TagSize
	b.MeshTag = r.takeLast(TagSize)
	b.Proof = r.takeLast(proofSize)
	b.Messages = r.rest
	if f.Kind == KindSigned && proofSize != len(identity.Signature{}) {
		return b, ErrMalformed
	}
	return b, r.err()
}

// AppendBroadcast writes a frame up to its proof, which will have proofSize
// bytes. The caller adds the proof and the mesh tag.
func AppendBroadcast(b []byte, from MAC, kind Kind, h Broadcast, proofSize int) []byte {
	bodySize := BroadcastHeaderSize - FrameHeaderSize + len(h.Messages) + proofSize + TagSize
	b = append(AppendFrameHeader(b, BroadcastMAC, from, kind, bodySize), h.Station[:]...)
	b = binary.BigEndian.AppendUint16(appendUint48(b, h.Counter), h.MTU)
	b = append(b, uint8(h.Interval/IntervalUnit), flag(h.Leaf, broadcastLeaf), uint8(proofSize/TagSize))
	return append(b, h.Messages...)
}

func flag(set bool, bit uint8) uint8 {
	if set {
		return bit
	}
	return 0
}
