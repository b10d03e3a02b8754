package ariadne

import (
	"net/netip"
	"testing"
	"time"

	"castor/internal/sim/medium"
	"castor/internal/sim/protocol/rival"
)

// The figures are those of the thesis's section 9.4.2, for a range of 250 m and clocks within 183 ns.
func TestTemporalLeashesReachAsFarAsPublished(t *testing.T) {
	const clockError = 183 * time.Nanosecond
	for _, c := range []struct {
		security      Security
		always, never float64
	}{{TIK, 250, 361}, {StrictTIK, 140, 251}} {
		admits := func(metres float64, receiverAhead time.Duration) bool {
			r := &router{Node: new(rival.Node), Security: c.security, clockOffset: max(receiverAhead, 0)}
			r.Site.Range, r.Site.ClockError = 250, clockError
			r.Site.Flight = func(netip.Addr) time.Duration { return medium.Flight(metres) }
			return r.inTime(1, max(-receiverAhead, 0))
		}
		if !admits(c.always, clockError) || admits(c.always+2, clockError) {
			t.Errorf("%v: the least reach is not %v m", c.security, c.always)
		}
		if admits(c.never, -clockError) || !admits(c.never-2, -clockError) {
			t.Errorf("%v: the greatest reach is not %v m", c.security, c.never)
		}
	}
}
