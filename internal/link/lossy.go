package link

import (
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/wire"
)

// A broadcast has no retries, so a flood seldom gets past several poor links in a
// row. A node that misses a neighbour's broadcasts sends it a loss report. If no third
// node could relay them instead, the link is lossy, and floods are unicast over it too.
const (
	// lossWeight is the weight of one broadcast in the moving average of loss.
	lossWeight = 1.0 / 8
	// One silence counts for at most maxMissed broadcasts.
	maxMissed = 4
	// Loss above reportAbove is reported. The report lists the relays with loss up to wellHeard.
	reportAbove = 0.1
	wellHeard   = 0.2
	// A loss report is sent at most once in reportGap, and holds for lossyFor.
	reportGap = 20 * time.Second
	lossyFor  = 2 * time.Minute
	// A node that hears enoughRelays well does without reports on rate-controlled links.
	enoughRelays = 4
	// settleTime is how long a port must have had no new neighbour. Where links come
	// and go, losses are mostly collisions, and unicasts would add to those.
	settleTime = 3 * time.Second
)

// broadcastLoss is what is known of the broadcasts that a link loses.
type broadcastLoss struct {
	// loss is the share of the neighbour's broadcasts that this node misses.
	loss     float64
	reportAt mono.Time
	// upheld is when the neighbour's latest loss report was accepted, or zero if it was refused.
	upheld mono.Time
}

// Lossy reports whether a flood that is only broadcast may well not get to the
// neighbour. A newer neighbour voids the loss report, as it might relay between the two.
func (n *Neighbor) Lossy(now mono.Time) bool {
	return n.lossy.upheld > n.port.lastJoined && now.Sub(n.lossy.upheld) < lossyFor && !n.isFalse(now)
}

// MissesBroadcasts reports whether the link has lately lost the neighbour's own broadcasts.
func (n *Neighbor) MissesBroadcasts() bool { return n.lossy.loss > reportAbove }

func (t *Table) heedsLoss(p *port) bool { return t.policy.LossyLinks && !t.crowded(p) }

// noteBroadcast updates the loss for a broadcast that arrived, and the missed ones before it.
func (t *Table) noteBroadcast(now mono.Time, from *Neighbor, missed uint64) {
	f := &from.lossy
	// The conversions forbid fused arithmetic, whose rounding differs between processors.
	for range min(missed, maxMissed) {
		f.loss += float64(lossWeight * (1 - f.loss))
	}
	f.loss = float64(f.loss * (1 - lossWeight))
	if f.loss > reportAbove && now >= f.reportAt && now.Sub(from.port.lastJoined) >= settleTime && t.heedsLoss(from.port) {
		t.reportLoss(now, from)
	}
}

func (t *Table) reportLoss(now mono.Time, to *Neighbor) {
	var relays []wire.Station
	for _, n := range t.neighbors {
		if !n.SameNode(to) && n.port == to.port && !n.leaf && n.lossy.loss <= wellHeard && n.Usable(now) {
			relays = append(relays, n.station)
		}
	}
	if to.lossy.reportAt = now.Add(reportGap); to.RateControlled() && len(relays) >= enoughRelays {
		return // most such links lose broadcasts, and a report costs a frame at the lowest rate
	}
	t.Send(now, to, wire.AppendLossReport(nil, relays), nil)
}

func (t *Table) receiveLossReport(now mono.Time, from *Neighbor, m wire.Message) {
	relays, err := wire.ParseLossReport(m)
	if err != nil {
		t.counters.Drop(tally.Malformed)
		return
	}
	fillsIn := func(station wire.Station) bool {
		n := from.port.neighbors[station]
		return n != nil && n.Usable(now)
	}
	if from.lossy.upheld = 0; t.heedsLoss(from.port) && !slices.ContainsFunc(relays, fillsIn) {
		from.lossy.upheld = now
	}
}
