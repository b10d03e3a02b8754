package wifi

import (
	"encoding/binary"
	"time"
)

const (
	// rebootSilence is less than any node takes to reboot.
	rebootSilence = 10 * time.Second
	// resetTries bounds the repeats toward a station that loses frames.
	resetTries = 3
	// resetsPerPoll bounds what forged stations can make a radio send.
	resetsPerPoll = 8
)

// The traffic identifiers of Castor's four classes.
var trafficIDs = [...]uint16{0, 1, 5, 6}

// blockAcks ends the block-ack sessions of 802.11n that only one side still knows of.
//
// A radio that rejoins numbers its frames from zero, and asks for a new session with
// the same dialog token as the first time. Linux at the other end takes that for an
// update of the old session, keeps its window, and drops up to 2,048 frames as old.
// It acknowledges them all the same, so the sender is told nothing.
type blockAcks struct {
	// before is the last poll's stations.
	before map[[6]byte]station
	// owed counts the tries that are left for each station.
	owed map[[6]byte]reset
}

type reset struct {
	tries int
	sent  bool
}

// due returns the stations whose sessions should be ended now: those that this radio
// has no history with, and those that were silent for long enough to have lost theirs.
func (b *blockAcks) due(stations map[[6]byte]station) (due [][6]byte) {
	owed := make(map[[6]byte]reset)
	for mac, now := range stations {
		was, known := b.before[mac]
		r := b.owed[mac]
		switch {
		case !known || was.peering || now.age < was.age || was.idle >= rebootSilence && now.idle < was.idle:
			r = reset{tries: resetTries}
		case r.sent && now.failures == was.failures:
			continue // they arrived
		}
		if r.sent = r.tries > 0 && !now.peering && len(due) < resetsPerPoll; r.sent {
			due = append(due, mac)
			r.tries--
		}
		if r.tries > 0 {
			owed[mac] = r
		}
	}
	b.before, b.owed = stations, owed
	return due
}

// deleteBlockAcks returns the DELBA frames that end all sessions with a station, in both directions.
func deleteBlockAcks(link Link, to [6]byte) (frames [][]byte) {
	const (
		action                  = 0xd0
		categoryBlockAck, delba = 3, 2
		asOriginator, tidShift  = 1 << 11, 12
		reasonSessionEnded      = 37
	)
	cell := link.BSSID
	if link.Role == RoleMesh {
		cell = link.MAC
	}
	for _, tid := range trafficIDs {
		for _, side := range []uint16{asOriginator, 0} {
			frame := []byte{action, 0, 0, 0} // the kernel fills in the duration
			frame = append(append(append(frame, to[:]...), link.MAC[:]...), cell[:]...)
			frame = append(frame, 0, 0, categoryBlockAck, delba) // and the sequence number
			frame = binary.LittleEndian.AppendUint16(frame, tid<<tidShift|side)
			frames = append(frames, binary.LittleEndian.AppendUint16(frame, reasonSessionEnded))
		}
	}
	return frames
}

// resetBlockAcks runs whoever has set the radio up, since it changes no setting.
func (k *Keeper) resetBlockAcks(link Link, stations map[[6]byte]station) {
	if !link.inCell() || link.Width == WidthLegacy {
		k.blockAcks = blockAcks{}
		return
	}
	for _, mac := range k.blockAcks.due(stations) {
		for _, frame := range deleteBlockAcks(link, mac) {
			if err := k.system.sendFrame(link, frame); err != nil {
				k.log.Debug("block-ack sessions not ended", "error", err)
				break
			}
		}
	}
}
