package bundle

import (
	"maps"
	"time"

	"castor/internal/base/mono"
	"castor/internal/estimator"
	"castor/internal/link"
	"castor/internal/wire"
)

const (
	// maxRepairs bounds the broadcasts that wait for a sign of their arrival.
	maxRepairs = 256
	// A neighbour that misses more than tooLossy of its broadcasts gets unicasts.
	tooLossy = 0.25
	// missWeight is that of the latest broadcast in reception.missed. Each unicast
	// takes forgetting off it, so that a link that has recovered is tried again.
	missWeight = 1.0 / 8
	forgetting = 1.0 / 64
)

// repairBounds leave time for the unicast before the router blames the hop.
var repairBounds = estimator.Bounds{Floor: 15 * time.Millisecond, Initial: 60 * time.Millisecond, Cap: 100 * time.Millisecond}

// repair is a branch that went by broadcast. The radio doesn't retry those, so it
// is sent again by unicast unless one of its PKTs is acknowledged in time.
type repair struct {
	timer mono.Timer
	branch
	body   []byte
	refs   []wire.Ref
	sentAt mono.Time
}

// reception is how well a neighbour gets the broadcasts that are addressed to it.
type reception struct {
	// missed is the share that had to be repeated, and answer how long it takes to acknowledge the others.
	missed float64
	answer estimator.RoundTrip
}

func (b *Bundler) receptionAt(n *link.Neighbor) *reception {
	if b.receptions[n] == nil {
		maps.DeleteFunc(b.receptions, func(old *link.Neighbor, _ *reception) bool { return old.Gone() })
		b.receptions[n] = new(reception)
	}
	return b.receptions[n]
}

func (r branch) size() (size int) {
	for _, pkt := range r.pkts {
		size += len(pkt)
	}
	return size
}

// broadcastWhereCheaper serves the branches of one port with one frame, if that and
// its likely repairs take less airtime than their unicasts. It returns the rest.
func (b *Bundler) broadcastWhereCheaper(now mono.Time, t *batch) []branch {
	if !b.policy.Broadcast || len(t.branches) < 2 || b.repairs.Len()+len(t.branches) > maxRepairs {
		return t.branches
	}
	var served, rest []branch
	var saved time.Duration
	size := wire.BundleHeaderSize + len(t.body)
	for _, r := range t.branches {
		worth := b.worth(r, len(t.body))
		if worth == 0 || len(served) > 0 && r.to.OwnStation() != served[0].to.OwnStation() {
			rest = append(rest, r)
			continue
		}
		served, saved, size = append(served, r), saved+worth, size+wire.AddresseeSize+r.size()
	}
	if len(served) < 2 {
		return t.branches
	}
	if cost := b.BroadcastTime(served[0].to, size); cost == 0 || cost >= saved {
		return t.branches
	}
	b.bundle = wire.NewBundle(b.bundle, t.body)
	for _, r := range served {
		b.bundle = b.bundle.Address(r.to.Station())
		for _, pkt := range r.pkts {
			b.bundle = b.bundle.Add(pkt)
		}
		b.counters.BodiesSaved += uint64(len(r.pkts))
		b.await(now, &repair{branch: r, body: t.body, sentAt: now})
	}
	b.counters.BodiesSaved--
	b.BroadcastNear(now, served[0].to, wire.Message(b.bundle))
	return rest
}

// worth returns the airtime that a branch is likely to save by not being unicast.
func (b *Bundler) worth(r branch, bodySize int) time.Duration {
	if r.to == nil || r.to.Gone() {
		return 0
	}
	missed := &b.receptionAt(r.to).missed
	if *missed *= 1 - forgetting; *missed > tooLossy {
		return 0
	}
	return time.Duration((1 - *missed) * float64(b.UnicastTime(r.to, bodySize+r.size())))
}

func (b *Bundler) await(now mono.Time, r *repair) {
	for _, pkt := range r.pkts {
		ref := parse(pkt).Ref
		r.refs, b.unconfirmed[awaited{r.to, ref}] = append(r.refs, ref), r
	}
	b.repairs.Set(&r.timer, now.Add(b.receptionAt(r.to).answer.Timeout(repairBounds)), r)
}

func (b *Bundler) settle(r *repair, missed float64) {
	b.repairs.Stop(&r.timer)
	for _, ref := range r.refs {
		delete(b.unconfirmed, awaited{r.to, ref})
	}
	at := b.receptionAt(r.to)
	at.missed += float64(missWeight * (missed - at.missed))
}

func (b *Bundler) repeat(now mono.Time, r *repair) {
	b.settle(r, 1)
	b.sendBranch(now, r.body, r.branch)
}

// confirm looks in a message for signs that broadcasts arrived. It leaves checking
// them to the router: a false one costs only its sender a repair.
func (b *Bundler) confirm(now mono.Time, from *link.Neighbor, m wire.Message) {
	if len(b.unconfirmed) == 0 {
		return
	}
	acks := acksIn(m)
	for i := range acks.Len() {
		if r := b.unconfirmed[awaited{from, acks.At(i).Ref}]; r != nil {
			b.receptionAt(from).answer.Add(now.Sub(r.sentAt))
			b.settle(r, 0)
		}
	}
}
