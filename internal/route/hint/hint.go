// Package hint keeps what a node has heard of the ways to others. Any of it may be a lie, so a hint
// only chooses what a flow tries first.
//
// A Table has the ways by which signed PKTs came, which lead back to their signers. Adverts has the
// neighbours' word on the destinations that are in use nearby. Credit says whose hints to believe.
package hint

import (
	"time"

	"castor/internal/ratelimit"
)

// Policy holds the tunables of hints.
type Policy struct {
	// Life is how long the way of a signed PKT counts, as nodes move. With zero, none does.
	Life time.Duration
	// Reverse takes the way by which a node's own traffic comes as a way to it.
	Reverse bool
	// Credit weighs hints by what their neighbours have delivered. Without it every claim is believed.
	Credit bool
	// AdvertGap is the least time between a node's adverts. With zero it sends none.
	AdvertGap time.Duration
	// AdvertLife is how long one counts. It outlasts a few lost beacons.
	AdvertLife time.Duration
	// Triggered bounds the adverts that go out early, because they have news. With a zero burst none does.
	Triggered ratelimit.Rate
}

// DefaultPolicy returns what castord runs.
func DefaultPolicy() Policy {
	return Policy{
		Life: 30 * time.Second, Reverse: true, Credit: true,
		AdvertGap: 1500 * time.Millisecond, AdvertLife: 8 * time.Second, Triggered: ratelimit.Rate{Every: 4 * time.Second, Burst: 5},
	}
}
