package link

import (
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/estimator"
	"castor/internal/wire"
)

// Where the driver tells nothing, a node asks the neighbour. Some frames carry a poll, and the receipt says
// which of the latest have arrived. That gives the link's loss, its round trip and its speed. A neighbour
// that lies spoils only its own link.
const (
	// A cable is polled when pollBytes have gone since the last poll, and pollGap has passed.
	pollBytes = 2000
	pollGap   = 5 * time.Millisecond
	// Each receipt costs a frame, so bulk is polled more rarely once the link's speed is known.
	bulkPollGap = 12 * time.Millisecond
	// Frames of ACKs don't fill a link, so their polls need only find its loss.
	controlPollGap = 100 * time.Millisecond
	// On a radio a receipt costs a frame, so it is polled only with every radioPollFrames-th.
	radioPollFrames = 16
	maxPolls        = 64
	// A poll that something waits for is repeated, up to maxRepolls times.
	maxRepolls = 5
)

var receiptTime = estimator.Bounds{Floor: 2 * time.Millisecond, Initial: 20 * time.Millisecond, Cap: 250 * time.Millisecond}

// polling is the state of polls and receipts under one set of link keys.
type polling struct {
	// sent counts the bytes of all frames.
	sent uint64
	// latest is the last poll that was sent, and answered the last that had its receipt, at answeredAt.
	latest, answered poll
	answeredAt       mono.Time
	awaited          []poll
	repolls          int
	// judged is the counter up to which frames have been counted as arrived or lost.
	judged uint64
	// owed is set when the neighbour has polled.
	owed bool

	retries
}

// poll is a frame that has asked for a receipt.
type poll struct {
	counter uint64
	sentAt  mono.Time
	// sent is polling.sent, with this frame of size bytes.
	sent uint64
	size int
}

// inFlight returns the bytes that no receipt has covered yet.
func (p *polling) inFlight() int { return int(min(p.sent-p.answered.sent, 1<<30)) }

func (t *Table) givesReceipts(n *Neighbor) bool {
	return t.policy.Receipts && n.Features()&wire.FeatureReceipts != 0
}

func (t *Table) polls(n *Neighbor) bool { return n.estimate.medium != openRadio && t.givesReceipts(n) }

// pollsOverCable reports whether the link is a cable on which receipts tell which frames have arrived.
func (t *Table) pollsOverCable(n *Neighbor) bool { return n.estimate.medium == cable && t.polls(n) }

// pollDue reports whether the next frame should carry a poll.
func (t *Table) pollDue(now mono.Time, n *Neighbor, kind wire.Kind) bool {
	p := &n.keys.polling
	frames, bytes := n.keys.sent-p.latest.counter, int(min(p.sent-p.latest.sent, 1<<30))
	switch {
	case !t.polls(n):
		return false
	case n.estimate.medium == closedRadio:
		return frames >= radioPollFrames && n.estimate.warm()
	case now < p.lossyUntil:
		return true
	case kind == wire.KindControl:
		return bytes >= pollBytes/2 && now.Sub(p.latest.sentAt) >= controlPollGap
	}
	gap := pollGap
	if n.speed.carriesBulk && n.speed.window != 0 {
		gap = bulkPollGap
	}
	return bytes >= pollBytes && (now.Sub(p.latest.sentAt) >= gap || bytes >= n.window()*2/3)
}

// notePoll takes the frame that has just been sent with one.
func (p *polling) notePoll(now mono.Time, counter uint64, size int) {
	if len(p.awaited) == maxPolls { // behind a long queue, it is the oldest whose receipts will come
		p.awaited = p.awaited[:maxPolls-1]
	}
	p.latest = poll{counter, now, p.sent, size}
	p.awaited = append(p.awaited, p.latest)
}

// receipt returns what this node has received over the link.
func (k *keys) receipt() wire.Receipt {
	r := wire.Receipt{Newest: k.unicasts.Newest()}
	for i := range min(r.Newest, wire.ReceiptSpan) {
		if !k.unicasts.Fresh(r.Newest - i) {
			r.Arrived |= 1 << i
		}
	}
	return r
}

func (t *Table) receiveReceipt(now mono.Time, from *Neighbor, m wire.Message) {
	r, err := wire.ParseReceipt(m)
	if err != nil || r.Newest > from.keys.sent {
		t.counters.Drop(tally.Malformed)
		return
	}
	if p := &from.keys.polling; r.Newest > p.judged {
		p.repolls = 0 // the link is slow, and not dead
	}
	if from.estimate.medium == cable {
		t.countLosses(now, from, r)
	}
	t.answerPoll(now, from, r)
	t.continueSearch(now, from, r)
}

// answerPoll takes a receipt as the answer to the latest poll that it covers.
func (t *Table) answerPoll(now mono.Time, from *Neighbor, r wire.Receipt) {
	p, covered := &from.keys.polling, 0
	for covered < len(p.awaited) && p.awaited[covered].counter <= r.Newest {
		covered++
	}
	if covered == 0 {
		return // its poll has been overtaken or forgotten
	}
	answered := p.awaited[covered-1]
	if r.Has(answered.counter) && t.polls(from) { // an open radio is polled only to try its MTU
		t.timeReceipt(now, from, answered)
	}
	p.awaited, p.answered, p.answeredAt, p.repolls = slices.Delete(p.awaited, 0, covered), answered, now, 0
	t.pollTimers.Stop(&from.pollTimer)
	t.retry(now, from, r)
	t.appraise(now, from)
	t.continueTrain(now, from)
	t.awaitReceipt(now, from)
}

func (t *Table) countLosses(now mono.Time, n *Neighbor, r wire.Receipt) {
	p := &n.keys.polling
	var lost, all float64
	for counter := r.Newest; counter > p.judged && r.Covers(counter); counter-- {
		if n.search.tried(counter) {
			continue
		}
		if all++; !r.Has(counter) {
			lost++
		}
	}
	p.judged, n.estimate.countedAt = max(p.judged, r.Newest), now
	if n.estimate.frames.add(lost, all); lost > 0 {
		t.expectLoss(now, n, lossyLasts)
		t.searchMTU(now, n)
	}
}

// awaitReceipt sets the timer for another poll, if anything waits for a receipt.
func (t *Table) awaitReceipt(now mono.Time, n *Neighbor) {
	p := &n.keys.polling
	if !n.pollTimer.Running() && (len(p.unconfirmed) > 0 || n.search.trying != 0 || n.queue.Len() > 0 && n.windowFull()) {
		t.pollTimers.Set(&n.pollTimer, now.Add(n.speed.roundTrip.Timeout(receiptTime)<<min(p.repolls, 3)), n)
	}
}

// repoll asks again, or at last takes what was in flight for lost.
func (t *Table) repoll(now mono.Time, n *Neighbor) {
	p := &n.keys.polling
	if p.repolls++; p.repolls > maxRepolls {
		p.awaited, p.answered, p.repolls = p.awaited[:0], poll{sent: p.sent}, 0
		t.forgetUnconfirmed(p, len(p.unconfirmed))
		n.search.abandon(now)
		return
	}
	t.poll(now, n)
}

// poll sends one in a frame of its own.
func (t *Table) poll(now mono.Time, n *Neighbor) {
	t.frame = append(t.frame[:0], headroom[:]...)
	t.sealAndEmit(now, n, wire.KindControl, &t.frame, true)
	t.awaitReceipt(now, n)
}
