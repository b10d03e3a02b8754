package tcp

import "slices"

// dupThresh is how many later segments must arrive before one counts as lost.
const dupThresh = 3

// fate is what the sender believes of a segment.
type fate uint8

const (
	sent fate = iota
	lost
	resent // only the timeout finds that it is lost again
	sacked
)

// scoreboard is RFC 6675's: the fate of each segment that has been sent and that
// no cumulative ACK has covered.
type scoreboard struct {
	first int64
	fates []fate
}

// next is the first segment that has never been sent.
func (b *scoreboard) next() int64 { return b.first + int64(len(b.fates)) }

// acknowledge forgets the segments before n, and returns how many they were.
func (b *scoreboard) acknowledge(n int64) int {
	count := int(max(n-b.first, 0))
	b.first, b.fates = b.first+int64(count), b.fates[count:]
	return count
}

func (b *scoreboard) sack(arrived block) {
	left, leftOK := segmentAt(arrived.left, b.first)
	right, rightOK := segmentAt(arrived.right, b.first)
	if !leftOK || !rightOK || right > b.next() {
		return
	}
	for n := max(left, b.first); n < right; n++ {
		b.fates[n-b.first] = sacked
	}
}

// findLosses marks the segments that others have overtaken.
func (b *scoreboard) findLosses() {
	later := 0
	for i, f := range slices.Backward(b.fates) {
		if f == sacked {
			later++
		} else if f == sent && later >= dupThresh {
			b.fates[i] = lost
		}
	}
}

func (b *scoreboard) hasLosses() bool { return slices.Contains(b.fates, lost) }

// loseAll keeps what was selectively acknowledged, as a Receiver never reneges.
func (b *scoreboard) loseAll() {
	for i, f := range b.fates {
		if f != sacked {
			b.fates[i] = lost
		}
	}
}

// pipe is how many segments are thought to be in the network.
func (b *scoreboard) pipe() (count int) {
	for _, f := range b.fates {
		if f == sent || f == resent {
			count++
		}
	}
	return count
}

// take returns the segment to send now: the first that is lost, or else a new
// one if the receive window has room.
func (b *scoreboard) take() (n int64, ok bool) {
	if i := slices.Index(b.fates, lost); i >= 0 {
		b.fates[i] = resent
		return b.first + int64(i), true
	}
	if len(b.fates) == windowSegments {
		return 0, false
	}
	b.fates = append(b.fates, sent)
	return b.next() - 1, true
}
