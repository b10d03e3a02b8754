package link

import (
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/wire"
)

// A radio sends a lost frame again, and a cable doesn't. Over a few lossy hops hardly a PKT and its ACK would
// both get through. So once a link has lost a frame, a node keeps its frames on that link, and sends those again that are missed.
const (
	// That lasts for lossyLasts after a loss, and for doubtLasts after a PKT has timed out, which may have been one.
	lossyLasts = 30 * time.Second
	doubtLasts = 3 * time.Second
	// A frame is sent at most maxAttempts times, and not after retryWithin, by when its source has sent the packet again.
	maxAttempts = 5
	retryWithin = 500 * time.Millisecond
	// maxUnconfirmed bounds the frames that all links keep, and linkUnconfirmed those of one. No link
	// takes more than it leaves free, so a few can't starve the rest.
	maxUnconfirmed  = 1024
	linkUnconfirmed = 256
	// On a link with jumbo frames, one counts for as many as it has keptFrameSize bytes.
	keptFrameSize = MaxMTU / 4
)

// retries is the frames that a link may have to send again.
type retries struct {
	lossyUntil mono.Time
	// unconfirmed is in the order of the counters.
	unconfirmed []*keptFrame
}

// keptFrame is a frame without its header and tag.
type keptFrame struct {
	counter  uint64
	kind     wire.Kind
	messages []byte
	firstAt  mono.Time
	attempts int
}

// expectLoss starts to poll a cable with each frame, and to keep those. A flow that stalls sends too few for the usual polls to find the loss.
func (t *Table) expectLoss(now mono.Time, n *Neighbor, lasts time.Duration) {
	if t.pollsOverCable(n) {
		n.keys.polling.lossyUntil = max(n.keys.polling.lossyUntil, now.Add(lasts))
	}
}

// MayLose says that a flow which crosses the link is losing PKTs or their ACKs somewhere.
func (n *Neighbor) MayLose(now mono.Time) {
	if n.estimate.medium == cable && n.Features()&wire.FeatureReceipts != 0 {
		n.keys.polling.lossyUntil = max(n.keys.polling.lossyUntil, now.Add(doubtLasts))
	}
}

// keep takes the messages of the frame that is about to be sent.
func (t *Table) keep(now mono.Time, n *Neighbor, kind wire.Kind, messages []byte) {
	p := &n.keys.polling
	if !t.policy.RetryLost || now >= p.lossyUntil {
		return
	}
	if weight := max(n.linkMTU()/keptFrameSize, 1); weight*len(p.unconfirmed) >= min(linkUnconfirmed, maxUnconfirmed-t.unconfirmed) {
		return
	}
	f := t.keptFrames.Get()
	*f = keptFrame{n.keys.sent + 1, kind, append(f.messages[:0], messages...), now, 1}
	p.unconfirmed = append(p.unconfirmed, f)
	t.unconfirmed++
}

// retry sends again what a receipt has missed. Each gets a new counter, so that the next receipt covers it.
func (t *Table) retry(now mono.Time, n *Neighbor, r wire.Receipt) {
	p := &n.keys.polling
	for len(p.unconfirmed) > 0 && p.unconfirmed[0].counter <= r.Newest {
		f := p.unconfirmed[0]
		if !r.Covers(f.counter) || r.Has(f.counter) || f.attempts == maxAttempts || now.Sub(f.firstAt) > retryWithin {
			t.forgetUnconfirmed(p, 1)
			continue
		}
		t.frame = append(append(t.frame[:0], headroom[:]...), f.messages...)
		t.sealAndEmit(now, n, f.kind, &t.frame, true)
		t.counters.FramesRetried++
		f.counter, f.attempts = n.keys.sent, f.attempts+1
		p.unconfirmed = append(slices.Delete(p.unconfirmed, 0, 1), f)
	}
}

// forgetUnconfirmed drops a link's oldest.
func (t *Table) forgetUnconfirmed(p *polling, count int) {
	for _, f := range p.unconfirmed[:count] {
		t.keptFrames.Put(f)
	}
	p.unconfirmed, t.unconfirmed = slices.Delete(p.unconfirmed, 0, count), t.unconfirmed-count
}
