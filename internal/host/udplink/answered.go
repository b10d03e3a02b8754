package udplink

import "slices"

const (
	// MaxAnswered is how many initiations a listener remembers.
	MaxAnswered = 2048
	markSize    = 8
)

// Answered is the initiations that a listener has answered, each by a part of its tag, oldest first. No node need
// have a clock, so this is what tells a recording from a new one. It is to be kept from one run to the next.
type Answered []byte

func markOf(tagged []byte) [markSize]byte { return [markSize]byte(tagged[len(tagged)-markSize:]) }

func (a Answered) has(tagged []byte) bool {
	for mark := markOf(tagged); len(a) >= markSize; a = a[markSize:] {
		if [markSize]byte(a) == mark {
			return true
		}
	}
	return false
}

func (a *Answered) add(tagged []byte) {
	mark, keep := markOf(tagged), min(len(*a)/markSize, MaxAnswered-1)
	*a = append(slices.Delete(*a, 0, len(*a)-keep*markSize), mark[:]...)
}

// Answered returns a copy of the listener's.
func (h *Hub) Answered() Answered { return slices.Clone(h.listener.answered) }
