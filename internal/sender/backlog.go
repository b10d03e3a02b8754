package sender

import (
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/wire"
)

const (
	maxBacklog = 256
	// A backlog of standingLength stands if it has not shrunk over standingACKs and
	// a packet's wait, that wait is above standingDelay, and the window has stopped growing.
	standingLength = 8
	standingACKs   = 32
	standingDelay  = 50 * time.Millisecond
	// lanes is how many conversations a backlog tells apart.
	lanes = 64
)

// backlog holds the parcels for which a flow's window has no room. Like fq_codel,
// it lets a light conversation pass a heavy one, and drops from a standing queue
// so that TCP slows down. Unlike it, it keeps what piled up during an outage.
type backlog struct {
	// waiting is a part of room, and moves through it as parcels leave at its front.
	waiting, room []waiting
	inLane        [lanes]uint16
	// oneLane takes all parcels for one conversation.
	oneLane bool

	// Since checkedAt, when the length and the window were checked, there have been acks ACKs.
	checkedAt             mono.Time
	checked, window, acks int
}

// waiting is a parcel on its way out of its source.
type waiting struct {
	parcel Parcel
	traits Traits
	since  mono.Time
	// attempt counts the PKTs that have carried it, of which last was the latest.
	attempt int
	last    wire.Seq
	lane    uint8
	// urgent is set for a retransmission, and for the first of its lane.
	urgent bool
}

func (b *backlog) add(held waiting) {
	if !b.oneLane {
		held.lane = uint8(held.parcel.Conversation() % lanes)
	}
	held.urgent = held.attempt > 0 || b.inLane[held.lane] == 0
	b.inLane[held.lane]++
	i := len(b.waiting)
	if held.urgent {
		for i = 0; i < len(b.waiting) && b.waiting[i].urgent; {
			i++
		}
	}
	if len(b.waiting) == cap(b.waiting) {
		b.rewind()
	}
	b.waiting = slices.Insert(b.waiting, i, held)
}

// rewind moves the parcels to the start of a room that holds twice as many.
func (b *backlog) rewind() {
	count := len(b.waiting)
	if len(b.room) <= 2*count {
		b.room = make([]waiting, 2*count+2)
	}
	copy(b.room, b.waiting)
	clear(b.room[count:])
	b.waiting = b.room[:count]
}

func (b *backlog) take(i int) waiting {
	held := b.waiting[i]
	b.inLane[held.lane]--
	if i == 0 {
		b.waiting[0], b.waiting = waiting{}, b.waiting[1:]
	} else {
		b.waiting = slices.Delete(b.waiting, i, i+1)
	}
	return held
}

// heaviest returns the place of the oldest parcel in the fullest lane.
func (b *backlog) heaviest() int {
	lane := uint8(slices.Index(b.inLane[:], slices.Max(b.inLane[:])))
	return slices.IndexFunc(b.waiting, func(w waiting) bool { return w.lane == lane })
}

// stands is called for each ACK, and reports whether to drop a parcel.
func (b *backlog) stands(now mono.Time, streak, window int) bool {
	if b.acks++; len(b.waiting) == 0 || b.acks < standingACKs {
		b.checked = min(b.checked, len(b.waiting))
		return false
	}
	wait := now.Sub(b.waiting[0].since)
	if now.Sub(b.checkedAt) < wait {
		return false
	}
	stands := wait > standingDelay && b.checked >= standingLength && len(b.waiting) >= b.checked && streak >= b.acks && window <= b.window
	b.checkedAt, b.checked, b.window, b.acks = now, len(b.waiting), window, 0
	return stands
}
