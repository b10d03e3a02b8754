package forward

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/ratelimit"
)

// A flow signs all its PKTs for siegeFor, once siegeAfter signed rescues in a row
// have arrived where no tree PKT did, or siegeFloods floods have arrived in vain.
const (
	siegeAfter  = 3
	siegeFloods = 6
	siegeFor    = 30 * time.Second
)

// signRate, for all flows together, is well within the signatures that a relay checks for one neighbour.
var signRate = ratelimit.Rate{Every: 10 * time.Millisecond, Burst: 32}

// siege is a source's defence against tampered twins that crowd its PKTs out at a
// relay. A signed PKT has no twin, but is larger and slower.
type siege struct {
	signedWins int
	until      mono.Time
}

func (s *siege) lasts(now mono.Time) bool { return now < s.until }

// signsForSiege reports whether to sign a PKT that a tree could vouch for.
func (r *Router) signsForSiege(now mono.Time, o *Outflow, rescueInTrouble bool) bool {
	return (rescueInTrouble || o.siege.lasts(now)) && r.besieged.take(now, signRate, o)
}

func (s *siege) begin(now mono.Time) { s.until = now.Add(siegeFor) }

// flooded takes note of a flood's ACK.
func (s *siege) flooded(now mono.Time, vainFloods int) {
	if vainFloods >= siegeFloods {
		s.begin(now)
	}
}

// acknowledged takes note of a routed PKT's ACK.
func (s *siege) acknowledged(now mono.Time, signedRescue bool) {
	if !signedRescue {
		s.signedWins = 0
	} else if now >= s.until {
		if s.signedWins++; s.signedWins >= siegeAfter {
			s.begin(now)
		}
	}
}
