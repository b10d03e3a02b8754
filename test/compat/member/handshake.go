package member

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/flynn/noise"
)

// ErrUnfinished means that the daemon did not end a link's handshake.
var ErrUnfinished = errors.New("the daemon did not finish the link handshake")

const (
	handshakeIDSize = 8 + 8 + 6 + 4
	beaconGap       = 200 * time.Millisecond
)

// Connect beacons until the daemon opens a handshake, and then answers it.
func (l *Link) Connect(greeting Greeting, limit time.Duration) error {
	var (
		state    *noise.HandshakeState
		answered []byte
		beaconed time.Time
	)
	for deadline := time.Now().Add(limit); time.Now().Before(deadline); {
		if time.Since(beaconed) > beaconGap {
			beaconed = time.Now()
			l.Broadcast()
		}
		frame := l.next()
		if frame == nil || frame[kindAt] != kindOpen && frame[kindAt] != kindFinish {
			continue
		}
		id, message := frame[bodyAt:][:handshakeIDSize], frame[bodyAt+handshakeIDSize:len(frame)-shortTag]
		if frame[kindAt] == kindOpen {
			l.peerMAC, answered = frame[6:12], id
			state = l.handshake(noise.HandshakeXX, false, slices.Concat([]byte("castor/1 link\x00"), id), nil)
			if err := l.reply(state, id, message, greeting); err != nil {
				return err
			}
		} else if bytes.Equal(id, answered) {
			return l.finish(state, message)
		}
	}
	return ErrUnfinished
}

func (l *Link) reply(state *noise.HandshakeState, id, open []byte, greeting Greeting) error {
	if _, _, _, err := state.ReadMessage(nil, open); err != nil {
		return fmt.Errorf("read the daemon's open: %w", err)
	}
	index, salt := random(4), random(8)
	hello := slices.Concat(index, number(6, l.broadcasts), salt, number(2, mtu),
		number(2, greeting.Features), number(2, len(l.Encoded)), l.Encoded, greeting.Extra)
	reply, _, _, err := state.WriteMessage(nil, hello)
	if err == nil {
		l.sendWithMeshTag(l.frame(l.peerMAC, Version, kindReply, shortTag, id, reply), nil)
	}
	return err
}

func (l *Link) finish(state *noise.HandshakeState, message []byte) error {
	hello, _, sending, err := state.ReadMessage(nil, message)
	if err != nil {
		return fmt.Errorf("read the daemon's finish: %w", err)
	}
	l.peerIndex, l.unicastKey, l.broadcastKey = hello[:4], subkey(sending, "unicast"), subkey(sending, "broadcast")
	l.Send()
	return nil
}
