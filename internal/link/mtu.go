package link

import (
	"cmp"
	"time"

	"castor/internal/base/mono"
	"castor/internal/wire"
)

// A bridge or a tunnel between two interfaces may silently drop frames that fit both. So when a link loses frames
// after large ones, a node searches for its true MTU as RFC 8899 does: with padded frames, and the receipts for them.
const (
	// A size is too large when trialRounds rounds of trialFrames frames have all been lost. At a random loss of 30%, that errs once in 1,400.
	trialRounds, trialFrames = 3, 2
	// maxRounds ends a search whose receipts say nothing.
	maxRounds = 64
	// Searches are searchGap apart, or shrunkGap if the last found a smaller MTU, since such a search takes many frames.
	searchGap = 5 * time.Second
	shrunkGap = 30 * time.Second
)

// mtuSearch is what is known of the largest frame that a link carries.
type mtuSearch struct {
	// found is the MTU if that is less than the stated one, and else zero.
	found int
	// sentLarge is set once a frame above MinMTU has gone since the last search, and nextAt is the earliest for another.
	sentLarge bool
	nextAt    mono.Time

	// During a search, trying is not zero, and the MTU is from low to high.
	low, high, trying int
	// counter is that of the round's last frame. failed counts the rounds that were lost at this size, and rounds all.
	counter        uint64
	failed, rounds int
}

// statedMTU returns the smaller of the two interfaces' MTUs.
func (n *Neighbor) statedMTU() int { return min(n.port.mtu, max(n.mtu, MinMTU)) }

func (n *Neighbor) linkMTU() int { return min(n.statedMTU(), cmp.Or(n.search.found, MaxMTU)) }

// searchMTU starts a search, if one is due. The stated size goes first, as it is nearly always right.
// No bridge lies between two radios, and their losses mostly come of a full channel, to which a search would add.
func (t *Table) searchMTU(now mono.Time, n *Neighbor) {
	if s := &n.search; s.sentLarge && s.trying == 0 && now >= s.nextAt && t.pollsOverCable(n) {
		*s = mtuSearch{found: s.found, low: MinMTU, high: n.statedMTU(), trying: n.statedMTU()}
		t.tryMTU(now, n)
	}
}

func (t *Table) tryMTU(now mono.Time, n *Neighbor) {
	s := &n.search
	for range trialFrames {
		t.frame = wire.AppendPadding(append(t.frame[:0], headroom[:]...), roomIn(s.trying))
		t.sealAndEmit(now, n, wire.KindControl, &t.frame, false)
	}
	s.counter, s.rounds = n.keys.sent, s.rounds+1
	t.poll(now, n)
}

// tried reports whether a frame is one of the current round's.
func (s *mtuSearch) tried(counter uint64) bool {
	return s.trying != 0 && s.counter-counter < trialFrames
}

// continueSearch takes a receipt.
func (t *Table) continueSearch(now mono.Time, n *Neighbor, r wire.Receipt) {
	s := &n.search
	switch first := s.counter - trialFrames + 1; {
	case s.trying == 0 || r.Newest < s.counter:
		return
	case r.Has(first) || r.Has(s.counter):
		s.low, s.failed = s.trying, 0
	case !r.Covers(first):
	case s.failed+1 < trialRounds:
		s.failed++
	default:
		s.high, s.failed = s.trying-1, 0
	}
	switch {
	case s.low >= s.high:
		t.settleMTU(now, n)
	case s.rounds == maxRounds:
		s.abandon(now)
	default:
		if s.high < n.statedMTU() {
			s.trying = (s.low + s.high + 1) / 2
		}
		t.tryMTU(now, n)
	}
}

func (t *Table) settleMTU(now mono.Time, n *Neighbor) {
	mtu := n.search.low
	if mtu < n.linkMTU() {
		// What was lost was too large, and would be lost again.
		n.estimate.frames = lossShare{}
		t.forgetUnconfirmed(&n.keys.polling, len(n.keys.polling.unconfirmed))
	}
	if n.search = (mtuSearch{nextAt: now.Add(searchGap)}); mtu < n.statedMTU() {
		n.search = mtuSearch{found: mtu, nextAt: now.Add(shrunkGap)}
	}
}

func (s *mtuSearch) abandon(now mono.Time) {
	if s.trying != 0 {
		*s = mtuSearch{found: s.found, nextAt: now.Add(searchGap)}
	}
}
