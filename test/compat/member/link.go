package member

import (
	"bytes"
	"encoding/binary"
	"slices"
	"time"
)

// Version is the frame version that all releases speak.
const Version = 1

// The kinds of frame.
const (
	kindTagged = 1
	KindData   = 3
	kindOpen   = 5
	kindReply  = 6
	kindFinish = 7
)

const (
	mtu = 1500
	// Where things are in a frame, from its Ethernet header.
	kindAt, lengthAt, bodyAt = 15, 16, 18
	shortTag, longTag        = 8, 16
	// longestInterval spares a member from beaconing during a test.
	longestInterval = 255
)

// Radio carries whole Ethernet frames.
type Radio interface {
	Send(frame []byte)
	// Receive returns a frame that has arrived, or nil.
	Receive() []byte
}

// Link is a member's side of a link to the one daemon in its range.
type Link struct {
	Identity
	radio                Radio
	ownMAC, peerMAC      []byte
	peerIndex            []byte
	unicastKey           []byte
	broadcastKey         []byte
	unicasts, broadcasts uint64
	// heard has all messages that the daemon has sent.
	heard []Message
}

// NewLink returns a link that has had no handshake yet.
func NewLink(id Identity, radio Radio, address [6]byte) *Link {
	return &Link{Identity: id, radio: radio, ownMAC: address[:]}
}

func (l *Link) station() []byte { return append(slices.Clone(l.Certificate.ID[:7]), 0) }

// frame lacks the tags at its end, but its length counts them.
func (l *Link) frame(to []byte, version, kind byte, tagSize int, body ...[]byte) []byte {
	joined := slices.Concat(body...)
	return slices.Concat(to, l.ownMAC, []byte{0x88, 0xB5, version, kind}, number(2, 4+len(joined)+tagSize), joined)
}

func (l *Link) sendWithMeshTag(frame, proof []byte) {
	tag := mac(kdf(l.Mesh.AdmissionKey[:], "mesh tag"), digest(frame), proof)[:shortTag]
	l.radio.Send(slices.Concat(frame, proof, tag))
}

// Broadcast sends messages in one frame. Without any it is a beacon.
func (l *Link) Broadcast(messages ...Message) {
	l.broadcasts++
	tags := min(len(l.broadcastKey), 1)
	frame := l.frame(bytes.Repeat([]byte{0xff}, 6), Version, kindTagged, (tags+1)*shortTag,
		l.station(), number(6, l.broadcasts), number(2, mtu), []byte{longestInterval, 0, byte(tags)}, slices.Concat(messages...))
	l.sendWithMeshTag(frame, mac(l.broadcastKey, digest(frame))[:tags*shortTag])
}

// Send unicasts messages in one frame.
func (l *Link) Send(messages ...Message) { l.SendAs(Version, KindData, messages...) }

// SendAs is Send with any version and kind, under a tag that holds.
func (l *Link) SendAs(version, kind byte, messages ...Message) {
	l.unicasts++
	frame := l.frame(l.peerMAC, version, kind, longTag, l.peerIndex, number(6, l.unicasts), slices.Concat(messages...))
	l.radio.Send(append(frame, aead(l.unicastKey, l.unicasts, nil, frame)...))
}

// next returns a frame without its padding, or nil after a moment's wait.
func (l *Link) next() []byte {
	frame := l.radio.Receive()
	if frame == nil {
		time.Sleep(5 * time.Millisecond)
		return nil
	}
	return frame[:kindAt-1+int(binary.BigEndian.Uint16(frame[lengthAt:]))]
}

// Await returns the first wanted message that the daemon has sent, or sends within
// the time given. Without one it returns nil. It checks no tags.
func (l *Link) Await(limit time.Duration, wanted func(Message) bool) Message {
	for deadline := time.Now().Add(limit); ; {
		if i := slices.IndexFunc(l.heard, wanted); i >= 0 {
			return l.heard[i]
		}
		if time.Now().After(deadline) {
			return nil
		}
		if frame := l.next(); frame != nil {
			l.heard = append(l.heard, messagesOf(frame)...)
		}
	}
}

func messagesOf(frame []byte) []Message {
	const unicastHeader, broadcastHeader = 10, 19
	switch body := frame[bodyAt:]; frame[kindAt] {
	case kindTagged:
		tags := int(body[broadcastHeader-1]) + 1
		return split(body[broadcastHeader : len(body)-tags*shortTag])
	case KindData, KindData + 1:
		return split(body[unicastHeader : len(body)-longTag])
	}
	return nil
}
