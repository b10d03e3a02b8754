package resolve

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/forward"
	"castor/internal/wire"
)

// announcementsLife is how long the unused flow is kept. It is less than
// forward.FlowLife, so that the flow is never used after relays have forgotten it.
const announcementsLife = 10 * time.Minute

// Announcements is this node's flow to everyone.
type Announcements struct {
	router *forward.Router
	flow   *forward.Outflow
	used   mono.Time
}

// NewAnnouncements returns a flow that opens when it is first used.
func NewAnnouncements(router *forward.Router) *Announcements { return &Announcements{router: router} }

// Announce floods a payload, and reports whether the allowance let it.
func (a *Announcements) Announce(now mono.Time, payload []byte, thorough bool) bool {
	return a.router.Announce(now, a.open(now), payload, thorough)
}

// AnnounceBulk floods a program's packet, and reports whether the allowance for those let it.
func (a *Announcements) AnnounceBulk(now mono.Time, payload []byte, hasOtherWay bool) bool {
	return a.router.AnnounceBulk(now, a.open(now), payload, hasOtherWay)
}

func (a *Announcements) open(now mono.Time) *forward.Outflow {
	if a.flow == nil || now.Sub(a.used) > announcementsLife {
		if a.flow != nil {
			a.router.Close(a.flow)
		}
		a.flow = a.router.Open(wire.Everyone, nil)
	}
	a.used = now
	return a.flow
}
