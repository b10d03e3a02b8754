package rival

import (
	"encoding/binary"

	"castor/internal/sim/medium"
)

// Kind is a message's class plus a number of the protocol's choosing. It travels
// in place of the EtherType, and so adds nothing to a message's size.
type Kind uint16

// The classes of messages.
const (
	Control Kind = (1 + iota) << 8
	Data
	Beacon

	classMask Kind = 0xff00
)

const ethernetHeader = medium.EthernetHeader

func kindOf(frame []byte) Kind { return Kind(binary.BigEndian.Uint16(frame[ethernetHeader-2:])) }

// Frames implements the part of protocol.Protocol that tells frames apart.
type Frames struct{}

// Kind implements protocol.Protocol.
func (Frames) Kind(frame []byte) string {
	switch class, broadcast := kindOf(frame)&classMask, medium.IsBroadcast(frame); {
	case class == Beacon:
		return "beacon"
	case class == Data && broadcast:
		return "broadcast_data"
	case class == Data:
		return "unicast_data"
	case broadcast:
		return "broadcast_control"
	default:
		return "unicast_control"
	}
}

// IsData implements protocol.Protocol.
func (Frames) IsData(frame []byte) bool { return kindOf(frame)&classMask == Data }

// Frame is a message as a radio hands it over. It is valid only during the call.
type Frame struct {
	From, To Addr
	Kind     Kind
	body     []byte
}

// Decode returns a frame's message, which shares no bytes with the frame.
func Decode[M any, P interface {
	*M
	Message
}](f Frame) P {
	m := P(new(M))
	f.Read(m)
	return m
}

// Read is Decode for a message whose layout depends on fields that are set already.
func (f Frame) Read(m Message) { m.Code(&Coder{bytes: f.body, reading: true}) }

// Is reports whether a frame's message is of a kind.
func Is(frame []byte, kind Kind) bool { return kindOf(frame) == kind }
