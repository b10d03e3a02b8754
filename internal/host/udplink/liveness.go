package udplink

import (
	"time"

	"castor/internal/base/mono"
)

const (
	// The far end is pinged when it has been silent for answerWithin since a unicast, or else for idleSilence, which its beacons prevent.
	answerWithin = 2 * time.Second
	idleSilence  = idleBeacon + answerWithin
	pingGap      = time.Second
	// When so many pings in a row have had no answer, a dialer dials again, and at last the tunnel is closed.
	redialPings = 2
	deadPings   = 10
)

// liveness finds out whether a tunnel's far end is still there, and sends nothing while that is plain.
type liveness struct {
	heard, pingAt mono.Time
	// pings counts those since it was heard.
	pings int
}

func newLiveness(now mono.Time) (l liveness) {
	l.hear(now)
	return l
}

func (l *liveness) hear(now mono.Time) { *l = liveness{heard: now, pingAt: now.Add(idleSilence)} }

func (l *liveness) expectAnswer(now mono.Time) { l.pingAt = min(l.pingAt, now.Add(answerWithin)) }

// pingDue counts the ping, if one is to be sent.
func (l *liveness) pingDue(now mono.Time) bool {
	if now < l.pingAt {
		return false
	}
	l.pings, l.pingAt = l.pings+1, now.Add(pingGap)
	return true
}

// suspect goes by the ping after those, as each has until the next to be answered.
func (l *liveness) suspect() bool { return l.pings > redialPings }

func (l *liveness) dead(now mono.Time) bool { return l.pings >= deadPings && now >= l.pingAt }
