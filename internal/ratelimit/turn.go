package ratelimit

import (
	"math/rand/v2"
	"time"

	"castor/internal/base/mono"
)

// Every node hears every flood, so all know about how much airtime floods have yet to be given: the
// backlog. A node floods once it has waited some multiple of the backlog, its patience. So floods
// that many nodes want at once go one after another, at a pace that leaves the channel to the
// flows that they have started, and those that have waited longest go first.
const (
	// freeBacklog lets a few floods go at once in a quiet mesh.
	freeBacklog = 500 * time.Millisecond
	maxBacklog  = 4 * time.Second
	// On a congested channel, a flood counts congestedCost times.
	congestedCost = 5
	// Only a crowd of new flows makes a backlog of crowdBacklog. With less, a few that seek a way around blackholes take each other for one.
	// With more, the clients of a gateway, who seldom need a flood, miss that they are one, and their retries fill the channel.
	crowdBacklog = time.Second
	// contentionLasts outlives the backlog, since the nodes that wait don't show in that.
	contentionLasts = 8 * time.Second
	// Patience is drawn from 1 to maxPatience, and doubles with each failure up to maxDoublings.
	maxPatience  = 8
	maxDoublings = 3
	// patienceUnit makes patience a fixed-point number.
	patienceUnit = 64
	// A turn comes within one to two times leastMaxWait, whatever an attacker floods or makes this node flood.
	leastMaxWait = 15 * time.Second
)

// Turn is a node's wait to flood. The zero Turn has not begun.
type Turn struct {
	since    mono.Time
	maxWait  time.Duration
	patience int64
}

// NewTurn begins to wait. Retries give way to first tries, so that they can't keep a mesh in overload.
func NewTurn(now mono.Time, rng *rand.Rand, failures int) Turn {
	return Turn{
		since:    now,
		maxWait:  leastMaxWait + time.Duration(rng.Int64N(int64(leastMaxWait))),
		patience: (patienceUnit + rng.Int64N((maxPatience-1)*patienceUnit)) << min(failures, maxDoublings),
	}
}

// Begun reports whether the Turn came from NewTurn.
func (t Turn) Begun() bool { return t.patience > 0 }

// Waited returns the time since the Turn began.
func (t Turn) Waited(now mono.Time) time.Duration { return now.Sub(t.since) }

// TurnAt returns when a wait ends, if no further flood passes until then.
func (l *Limiter) TurnAt(t Turn) mono.Time {
	// A node has one turn, however many of its flows wait.
	since := max(t.since, l.floods.ownAt)
	// The wait grows as the backlog shrinks, so the two divide the time until that is gone.
	both := max(l.floods.clearAt.Add(-freeBacklog).Sub(since), 0)
	return min(since.Add(both-both/time.Duration(patienceUnit+t.patience)*patienceUnit), t.since.Add(t.maxWait))
}

func (l *Limiter) floodBacklog(now mono.Time) time.Duration { return max(l.floods.clearAt.Sub(now), 0) }

// FloodsWait reports whether a flood would have to wait for its turn.
func (l *Limiter) FloodsWait(now mono.Time) bool { return l.floodBacklog(now) > freeBacklog }

// Contended reports whether floods have lately had to wait long, as when many conversations start at once.
func (l *Limiter) Contended(now mono.Time) bool {
	return now < l.floods.contendedUntil
}

// addToBacklog takes a flood that is crossing the mesh. Cables have room for any number.
func (l *Limiter) addToBacklog(now mono.Time, cost int) {
	onAir := l.channel.OnAir()
	if onAir == 0 {
		return
	}
	if l.Congested(now) {
		cost *= congestedCost
	}
	backlog := l.floodBacklog(now) + time.Duration(cost)*onAir.Stretch(l.Paced(l.policy.FloodAirtime))
	l.floods.clearAt = now.Add(min(backlog, maxBacklog))
	if l.floodBacklog(now) > crowdBacklog {
		l.floods.contendedUntil = l.floods.clearAt.Add(contentionLasts)
	}
}
