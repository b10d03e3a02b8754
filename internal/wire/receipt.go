package wire

import "encoding/binary"

// The messages by which a node measures a link, and learns which of its frames to send again.
const (
	// TypePoll asks for a receipt. It is empty.
	TypePoll MessageType = 18
	// TypeReceipt says which unicast frames have arrived.
	TypeReceipt MessageType = 19
	// TypePadding fills a frame that is sent only to be timed.
	TypePadding MessageType = 21
)

const (
	// ReceiptSpan is how many frames one receipt covers.
	ReceiptSpan = 64
	// ReceiptSize is that of the message.
	ReceiptSize = MessageHeaderSize + 6 + 8
)

// Receipt is a node's word on the latest unicast frames of a link.
type Receipt struct {
	// Newest is the highest counter that has arrived.
	Newest uint64
	// Arrived has bit i set if the frame Newest-i has.
	Arrived uint64
}

// Covers reports whether the receipt speaks of a frame.
func (r Receipt) Covers(counter uint64) bool { return r.Newest-counter < ReceiptSpan }

// Has reports whether it says that the frame has arrived.
func (r Receipt) Has(counter uint64) bool {
	return r.Covers(counter) && r.Arrived>>(r.Newest-counter)&1 != 0
}

// Append encodes the receipt as a message.
func (r Receipt) Append(b []byte) []byte {
	return endMessage(binary.BigEndian.AppendUint64(appendUint48(beginMessage(b, TypeReceipt), r.Newest), r.Arrived), len(b), 0)
}

// ParseReceipt reads a receipt. Later bytes are ignored.
func ParseReceipt(m Message) (Receipt, error) {
	r := m.reader()
	receipt := Receipt{Newest: r.uint48(), Arrived: r.uint64()}
	return receipt, r.err()
}

// AppendPoll appends a poll.
func AppendPoll(b []byte) []byte { return beginMessage(b, TypePoll) }

// AppendPadding appends a padding message of a size, header included.
func AppendPadding(b []byte, size int) []byte {
	return endMessage(append(beginMessage(b, TypePadding), make([]byte, size-MessageHeaderSize)...), len(b), 0)
}
