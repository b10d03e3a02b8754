package ratelimit

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/wire"
)

// realTimeRate is about ten calls, or a video of 5 Mbit/s. A radio gives such frames the channel
// ahead of other nodes' frames, so a member must not get that for all its traffic by marking it.
var realTimeRate = Rate{Every: 2 * time.Millisecond, Burst: 128}

// AdmitClass returns the class in which a PKT goes on: its own, or best effort if the account has had its share.
func (*Limiter) AdmitClass(now mono.Time, a *Account, class wire.Class) wire.Class {
	if class.RealTime() && !a.realTime.Take(now, realTimeRate, 1) {
		return wire.BestEffort
	}
	return class
}
