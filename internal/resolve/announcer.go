package resolve

import (
	"math/rand/v2"
	"time"

	"castor/internal/base/mono"
)

// settleTime gives links time to come up, and spreads the floods that one event causes at many nodes.
const settleTime = 400 * time.Millisecond

// Announcer times this node's control floods. All of them go through it, so that
// a lookup can keep its distance from the latest.
type Announcer struct {
	flooder   Flooder
	limiter   Limiter
	neighbors Neighbors
	rand      *rand.Rand
	lastTry   mono.Time
}

func newAnnouncer(cfg Config) *Announcer {
	return &Announcer{flooder: cfg.Flooder, limiter: cfg.Limiter, neighbors: cfg.Neighbors, rand: cfg.Rand, lastTry: mono.LongAgo}
}

// Announce floods a payload. It reports false if there is no neighbour, or no allowance left.
func (a *Announcer) Announce(now mono.Time, payload []byte, thorough bool) bool {
	a.lastTry = now
	return a.hasNeighbor() && a.flooder.Announce(now, payload, thorough)
}

func (a *Announcer) hasNeighbor() bool { return len(a.neighbors.All()) > 0 }

// soon picks a time for a flood that is not urgent. The busier the mesh, the later it may be.
func (a *Announcer) soon(now mono.Time) mono.Time {
	return now.Add(settleTime/2 + time.Duration(a.rand.Int64N(int64(settleTime+a.limiter.FloodDebt(now)/2))))
}
