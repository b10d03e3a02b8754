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
)

// aggregation is how a flow's large PKTs have fared.
type aggregation struct {
	streakNeeded, acknowledged int
	// lostAt is when streakNeeded last grew. The PKTs that were in flight then count as one loss.
	lostAt mono.Time
}

// Aggregates reports whether a flow's parcels may hold several packets.
func (s *Sender) Aggregates(f *Flow) bool {
	return s.policy.Aggregate && f.route.Progress().Streak >= max(f.aggregation.streakNeeded, steadyStreak)
}

func (a *aggregation) noteACK() {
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
