package sender

import "castor/internal/base/mono"

// A PKT with several packets takes several frames. So it is lost more easily, and a relay can tell it from a retransmission.
// A flow sends such PKTs only after a streak of ACKs, and each loss of one doubles the streak that it takes.
const (
	longestAggregateStreak = 1024
	// So many ACKs for them in a row halve it again.
	aggregatesToRecover = 64
	// splitAbove is the most that a retransmission or a signed PKT carries, as those may be flooded. It is the MTU of a plain host.
	splitAbove = 1500
	// Large packets go alone until bulkStart have been acknowledged. Until then the window may double faster than
	// the links learn their speed, and PKTs of twice the size would double the queue in which calls then wait.
	bulkStart = 256
)

// aggregation is how a flow's large PKTs have fared.
type aggregation struct {
	streakNeeded, acknowledged int
	// bulk counts the ACKs for large packets, up to bulkStart.
	bulk int
	// lostAt is when streakNeeded last grew. The PKTs that were in flight then count as one loss.
	lostAt mono.Time
}

// Aggregates reports whether a flow's parcels may hold several packets of a size.
func (s *Sender) Aggregates(f *Flow, size int) bool {
	a := &f.aggregation
	return s.policy.Aggregate && f.route.Progress().Streak >= max(a.streakNeeded, steadyStreak) && (2*size <= splitAbove || a.bulk == bulkStart)
}

func (a *aggregation) noteACK(w *waiting) {
	if 2*w.traits.Size > splitAbove {
		a.bulk = min(a.bulk+1, bulkStart)
	}
	if !w.large {
		return
	}
	if a.acknowledged++; a.acknowledged == aggregatesToRecover {
		a.streakNeeded, a.acknowledged = a.streakNeeded/2, 0
	}
}

func (a *aggregation) noteLoss(now, sentAt mono.Time) {
	if a.acknowledged = 0; sentAt >= a.lostAt {
		a.streakNeeded, a.lostAt = min(2*max(a.streakNeeded, steadyStreak), longestAggregateStreak), now
	}
}

// split leaves a parcel with a payload that can be flooded, and puts the rest back to wait.
func (s *Sender) split(f *Flow, w *waiting) {
	rest := *w
	if rest.parcel = w.parcel.Split(splitAbove); rest.parcel != nil {
		f.backlog.Requeue(rest.parcel.Conversation(), rest)
		s.wake(f)
	}
}
