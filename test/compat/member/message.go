package member

import (
	"bytes"
	"encoding/binary"
	"slices"
)

const (
	typePKT       = 1
	typeSignedPKT = 2
	typeACKs      = 3
	messageHeader = 3
)

// Message is a whole message, from its type on.
type Message []byte

// NewMessage puts a header before a body.
func NewMessage(messageType byte, body ...[]byte) Message {
	joined := slices.Concat(body...)
	return slices.Concat([]byte{messageType}, number(2, len(joined)), joined)
}

func split(rest []byte) (messages []Message) {
	for len(rest) > 0 {
		end := messageHeader + int(binary.BigEndian.Uint16(rest[1:]))
		messages, rest = append(messages, rest[:end]), rest[end:]
	}
	return messages
}

// payload returns that of a signed PKT, and nil for any other message.
func (m Message) payload() []byte {
	const lengthAt = messageHeader + 1 + 64 + 1 + 56 + 6 + 6 + 16
	if m[0] != typeSignedPKT {
		return nil
	}
	return m[lengthAt+2+int(binary.BigEndian.Uint16(m[lengthAt:])):]
}

// PKT is a message of type 1 or 2, and what acknowledges it.
type PKT struct {
	Message
	// entry is the PKT's number and its secret.
	flow, entry []byte
}

// Is reports whether a message is this PKT, unchanged but for its reach.
func (p PKT) Is(m Message) bool {
	const afterReach = messageHeader + 1
	return len(m) == len(p.Message) && m[0] == p.Message[0] && bytes.Equal(m[afterReach:], p.Message[afterReach:])
}

// ACK returns the message with which the destination answers.
func (p PKT) ACK() Message { return NewMessage(typeACKs, p.flow, p.entry) }

// AcknowledgedBy reports whether a message reveals this PKT's secret.
func (p PKT) AcknowledgedBy(m Message) bool {
	return m[0] == typeACKs && bytes.HasPrefix(m[messageHeader:], p.flow) && bytes.Contains(m, p.entry)
}
