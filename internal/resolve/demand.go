package resolve

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/ratelimit"
	"castor/internal/wire"
)

const (
	// wholeFlood is the demand of a lookup for this node alone. Several targets
	// divide it, so that one flood can't make many nodes answer with theirs.
	wholeFlood = 12
	// A node is in demand once more than two lookups have sought it, less one for each demandFades.
	demandBurst = 2 * wholeFlood
	demandFades = 4 * time.Second
	// The announcement waits answerDelay for the flood to pass, and answerGap after this node's last.
	answerDelay = 100 * time.Millisecond
	answerGap   = 2 * time.Second
)

// demandAnswers bounds the announcements, which do not wait for a turn.
var demandAnswers = ratelimit.Rate{Every: 15 * time.Second, Burst: 2}

// demand announces a node that many others seek, such as a gateway. Its one flood
// gives all of them its certificate and a hint toward it, and so saves theirs.
type demand struct {
	answers   bool
	announcer *Announcer
	tolerance ratelimit.Bucket
	budget    ratelimit.Bucket
	due       mono.Time
}

func newDemand(cfg Config, announcer *Announcer) *demand {
	return &demand{answers: cfg.Policy.AnswerDemand, announcer: announcer, due: mono.Never}
}

// note takes a lookup that has sought this node among so many targets.
func (d *demand) note(now mono.Time, targets int) {
	rate := ratelimit.Rate{Every: demandFades / wholeFlood, Burst: demandBurst}
	if d.answers && !d.tolerance.Take(now, rate, wholeFlood/targets) {
		d.due = min(d.due, max(now.Add(answerDelay), d.announcer.lastTry.Add(answerGap), d.budget.ReadyAt(demandAnswers, 1)))
	}
}

func (d *demand) advance(now mono.Time) {
	if now >= d.due {
		d.due, d.tolerance = mono.Never, ratelimit.Bucket{}
		d.budget.Charge(now, demandAnswers, 1)
		d.announcer.Announce(now, []byte{byte(wire.PayloadPresence)}, false)
	}
}
