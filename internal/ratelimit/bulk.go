package ratelimit

import (
	"time"

	"castor/internal/base/mono"
)

// Bulk floods carry programs' packets. A source may send bulkBurst small ones at once, and
// then one in bulkGap at 1 Mbit/s. A relay passes on twice that for all sources together.
const (
	bulkBurst = 32
	bulkGap   = 500 * time.Millisecond
	// A source whose broadcasts are within modestBurst of that rate sends each at once. Others wait maxBatchWait at most.
	modestBurst  = 4
	maxBatchWait = 2 * time.Second
)

type bulkBudgets struct {
	all Shared
	// own pays for this node's floods, and broadcasts for its packets, however many share a flood.
	own, broadcasts Bucket
}

// bulkRates returns the allowance of one origin, and that of all.
func (l *Limiter) bulkRates() (each, all Rate) {
	l.Repace()
	gap := l.Paced(bulkGap)
	return Rate{Every: gap, Burst: bulkBurst}, Rate{Every: gap / 2, Burst: 4 * bulkBurst}
}

// AdmitBroadcastPacket charges for a packet that a program sends to every node, and returns how long it should wait
// for others to share its flood. The less room relays have left, the longer all busy sources wait.
func (l *Limiter) AdmitBroadcastPacket(now mono.Time, payloadSize int) (wait time.Duration, why Refusal) {
	each, all := l.bulkRates()
	modest := l.bulk.broadcasts.Has(now, each, bulkBurst-modestBurst+1)
	if !l.bulk.broadcasts.Take(now, each, 1+payloadSize/floodUnit) {
		return 0, OriginBulk
	}
	left := l.bulk.all.Tokens(now, all)
	if modest || left >= all.Burst-bulkBurst {
		return 0, Admitted
	}
	return min(each.Every*time.Duration(all.Burst-left)/time.Duration(max(left, 1)), maxBatchWait), Admitted
}

// AdmitOwnBulk charges for a bulk flood of this node's. One whose packet has another way goes only
// while relays have room to spare, which this node can tell because it hears the same floods.
func (l *Limiter) AdmitOwnBulk(now mono.Time, cost int, hasOtherWay bool) Refusal {
	each, all := l.bulkRates()
	if hasOtherWay && !l.bulk.all.Has(now, all, all.Burst-bulkBurst+cost) {
		return NodeBulk
	}
	if !l.bulk.own.Take(now, each, cost) {
		return OriginBulk
	}
	l.bulk.all.Take(now, all, cost)
	return Admitted
}

// AdmitBulk charges for another node's bulk flood. Half of the burst is kept for the origins that send little.
func (l *Limiter) AdmitBulk(now mono.Time, c Claim, cost int) Refusal {
	each, all := l.bulkRates()
	origin, rank := &c.budgets().bulk, c.rank
	if heavy := !origin.Has(now, each, bulkBurst*3/4); heavy {
		all.Burst, rank = all.Burst/2, max(rank, Newcomer)
	}
	each.Burst += bulkBurst / 4 // jitter bunches what a source has spaced
	// An origin pays even if the relay is out of room, or a heavy sender that is refused would count as a light one.
	if !origin.Take(now, each, cost) {
		return OriginBulk
	}
	return NodeBulk.unless(l.bulk.all.TakeAs(now, all, rank, cost))
}
