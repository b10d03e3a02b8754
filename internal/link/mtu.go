package link

import (
	"cmp"
	"time"

	"castor/internal/base/mono"
	"castor/internal/wire"
)

// A bridge or a tunnel between two interfaces may silently drop frames that fit both. So when a link loses frames
// after large ones, a node searches for its true MTU as RFC 8899 does: with padded frames, and the receipts for them.
// Above EthernetMTU it searches first, since many switches and radios drop what their interfaces accept.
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
	// proven is the stated MTU as of the last search, if the link has carried that.
	proven int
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

func (n *Neighbor) linkMTU() int {
	return min(n.statedMTU(), cmp.Or(n.search.found, max(n.search.proven, EthernetMTU)))
}

// expectedMTU is linkMTU, unless a search has shown the link to carry less than it should.
func (n *Neighbor) expectedMTU() int {
	if n.search.found != 0 {
		return n.statedMTU()
	}
	return n.linkMTU()
}

func (s *mtuSearch) due(now mono.Time) bool { return s.sentLarge && s.trying == 0 && now >= s.nextAt }

// raiseMTU tries the stated size on a link that has not been using it. A radio must be in steady use, on
// a good link and a quiet channel: elsewhere the trial and the longer frames would cost more than they save.
func (t *Table) raiseMTU(now mono.Time, n *Neighbor) {
	if n.search.found != 0 || n.linkMTU() == n.statedMTU() || !n.search.due(now) || !t.givesReceipts(n) {
		return
	}
	if n.estimate.medium == cable || n.estimate.warm() && !n.Poor() && !t.Busy() {
		t.startSearch(now, n)
	}
}

// searchMTU starts a search, if one is due.
// No bridge lies between two radios, and their losses mostly come of a full channel, to which a search would add.
func (t *Table) searchMTU(now mono.Time, n *Neighbor) {
	if n.search.due(now) && t.pollsOverCable(n) {
		t.startSearch(now, n)
	}
}

// startSearch begins with the stated size, as that is nearly always right.
func (t *Table) startSearch(now mono.Time, n *Neighbor) {
	n.search = mtuSearch{found: n.search.found, proven: n.search.proven, low: MinMTU, high: n.statedMTU(), trying: n.statedMTU()}
	t.tryMTU(now, n)
}

func (t *Table) tryMTU(now mono.Time, n *Neighbor) {
	s := &n.search
	for range trialFrames {
		t.frame = paddedFrame(t.frame, roomIn(s.trying))
		t.sealAndEmit(now, n, wire.KindControl, &t.frame, false)
	}
	s.counter, s.rounds = n.keys.sent, s.rounds+1
	t.poll(now, n)
}

// paddedFrame refills a frame with size bytes of padding, in as many messages as that takes.
func paddedFrame(frame []byte, size int) []byte {
	const piece = wire.MaxMessageSize / 2 // so that the rest has room for a header
	frame = append(frame[:0], headroom[:]...)
	for ; size > wire.MaxMessageSize; size -= piece {
		frame = wire.AppendPadding(frame, piece)
	}
	return wire.AppendPadding(frame, size)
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
	case n.estimate.medium != cable: // the channel may be to blame, so no smaller size is tried
		*s = mtuSearch{nextAt: now.Add(shrunkGap)}
		return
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
	if n.search = (mtuSearch{proven: mtu, nextAt: now.Add(searchGap)}); mtu < n.statedMTU() {
		n.search = mtuSearch{found: mtu, nextAt: now.Add(shrunkGap)}
	}
}

func (s *mtuSearch) abandon(now mono.Time) {
	if s.trying != 0 {
		*s = mtuSearch{found: s.found, proven: s.proven, nextAt: now.Add(searchGap)}
	}
}
