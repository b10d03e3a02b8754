package ariadne

import (
	"time"

	"castor/internal/sim/medium"
	"castor/internal/sim/protocol/rival"
)

const (
	// tikDepth is that of the tree of a day's keys, in the thesis's example for 802.11b.
	tikDepth = 30
	// tikSize is the MAC, the key's path in the tree, and the key. The path takes so long to
	// send that the MAC arrives before the key leaves, so the timestamp is the tighter leash.
	tikSize = (1 + tikDepth + 1) * hashSize
)

// inTime checks a temporal leash. The flight that a node perceives is off by the difference of two
// clocks, so it can admit every neighbour or refuse everyone else, but not both (section 9.4.2).
func (r *router) inTime(sender rival.Addr, sentAt time.Duration) bool {
	if r.Wired(sender) {
		return true
	}
	perceived := r.Site.Flight(sender.IP()) + r.clockOffset - sentAt
	allowance := r.Site.ClockError
	if r.Security == StrictTIK {
		allowance = -allowance
	}
	return perceived <= medium.Flight(r.Site.Range)+allowance
}
